// What the live page's heading says, from an `Update` of live/page.py. Needs dom.js.

const MOST_NAMED = 10;
const NO_PATH = "no path";

const isStopped = (snapshot) => snapshot?.status.stops % 2 === 1;
const isUnheard = ({ state }) => state === "missing" || state === "silent";

/** The robots that have not confirmed the stop that is in force, if one is. */
function unconfirmed(snapshot) {
  return isStopped(snapshot) ? snapshot.status.robots.filter(({ stops }) => stops !== snapshot.status.stops) : [];
}

function namesOf(robots) {
  const names = robots.slice(0, MOST_NAMED).map(({ robot }) => robot);
  return names.join(", ") + (robots.length > MOST_NAMED ? ` and ${robots.length - MOST_NAMED} more` : "");
}

/**
 * [state, advice, tone]. The tone "alarm" is kept for a stop that is not confirmed.
 * `lost` is true while nearfar is not heard, and `stop` is this page's own stop until the coordinator shows it.
 */
function headingOf({ snapshot, answering, ended, farewell }, lost, stop) {
  const unsure = unconfirmed(snapshot);
  const apart = unsure.filter(({ hops }) => hops === NO_PATH);
  const who = unsure.length ? `Not confirmed by ${namesOf(unsure)}.` : "";
  if (ended) {
    const advice = farewell || "The run has ended. `nearfar report` on its folder gives the verdict.";
    return ["Ended", `${advice} ${who && `The last stop was not confirmed by ${namesOf(unsure)}.`}`, who && "bad"];
  }
  const silence = outage({ snapshot, answering, farewell }, lost);
  if (stop || who) {
    const repeated = !farewell && (stop?.answer === null || (!lost && (stop?.answer.ok ?? true)));
    const advice = [
      who || "The stop is NOT confirmed by the coordinator.",
      apart.length && `No path of links leads to ${namesOf(apart)}.`,
      silence && `${silence[0]}.`,
      repeated && "The order is being repeated.",
      "Robots may still be moving: be ready to stop them by hand.",
    ];
    return ["STOP NOT CONFIRMED", joined(advice, " "), "alarm"];
  }
  if (silence) return silence;
  return isStopped(snapshot) ? ["Stopped", "Every robot has confirmed.", ""] : progress(snapshot);
}

/** Why the page does not know the present state; or null if it does. */
function outage({ snapshot, answering, farewell }, lost) {
  if (farewell) return ["No connection", `${farewell} The robots may still be moving.`, "bad"];
  if (lost) return ["No connection", "nearfar cannot be reached, so the stop button may not work.", "bad"];
  if (!snapshot) return ["Waiting for the coordinator", "", "warn"];
  return answering ? null : ["The coordinator is not answering", "Robots are shown where they were last heard.", "bad"];
}

/** The heading for a team that is not stopped. It is green only while nothing is wrong. */
function progress({ status: { started, robots }, breaches }) {
  const listed = (title, state) => {
    const some = robots.filter((robot) => robot.state === state);
    return some.length ? `${title}: ${namesOf(some)}. ` : "";
  };
  const missing = listed("Missing", "missing");
  const advice = missing + listed("Silent", "silent") + listed("Cannot be driven", "trouble");
  if (started === null || missing) return ["Waiting for robots", advice, "warn"];
  if (robots.every(isUnheard)) return ["Every robot is silent", "They are shown where they were last heard.", "bad"];
  if (Object.keys(breaches).length) return ["Running, but a constraint was BROKEN", advice, "bad"];
  return advice ? ["Running, but not every robot", advice, "warn"] : ["Running", "", "good"];
}

/** One line for a `Breach` of live/history.py. */
function breachInWords(key, { first, worst }) {
  const constraint = CONSTRAINTS[key]; // or else the key is "objective NAME"
  const words = ([t, { distance, between, hidden, term }]) => {
    const amount = hidden ? "out of sight" : constraint ? metres(distance) : `by ${metres(-distance)}`;
    return `${seconds(t)}: ${constraint?.name(...between) ?? term}, ${amount}`;
  };
  const later = worst[0] === first[0] ? "" : ` Worst at ${words(worst)}.`;
  return `The ${key}${constraint ? " constraint" : ""} was broken at ${words(first)}.${later}`;
}
