/* The protocol between two robots and two coordinators, for Spin. guard.md says what it leaves out.
 *
 *     spin -run -O2 -DNOREDUCE protocol.pml        (on a copy: Spin leaves files behind)
 *
 * Each of these flags, put before -run, gives a counterexample. Four take a rule out:
 *     -DNO_EPOCH_RULE        a robot also goes back to a lower epoch
 *     -DNO_WAIT              a coordinator starts without every robot
 *     -DNO_INCARNATION_RULE  a process takes commands that were meant for its predecessor
 *     -DNO_NAMING_RULE       a resume lifts a later stop than the one that it names
 * Two show what the protocol does not promise:
 *     -DLEFT_RUNNING         a robot loses its memory while a coordinator that it has left still runs
 *     -DNAMESAKES            a stop must outlast the resume of an earlier one that had the same count
 *
 * With -DCHANGES the operator changes the objectives, and gives no stop. These flags then take a rule out:
 *     -DNO_ADOPTION          a coordinator ignores the sets of objectives that robots carry
 *     -DNO_REPORT            an objective comes into force before any robot has reported that it is pending
 *     -DNO_FOLLOWS           a change is made whichever change came before it
 *     -DNO_HOLDING_BACK      a change is made before the coordinator has heard every robot
 *     -DNO_MAKE_BEFORE_BREAK a release does not wait
 * And these show what is not promised:
 *     -DSOLE_CARRIER         the only robot that has the newest set loses its memory
 *     -DOLD_MEMORY           a coordinator comes back with its memory, and another has led the team meanwhile
 *
 * A message arrives as it is sent, or never. The network may also hold on to any one message,
 * deliver it whenever and as often as it likes, and swap it for another.
 */

#ifndef MAX_EPOCH
#define MAX_EPOCH 3  /* they begin at 1 and 2, so the first coordinator can take one above the second's */
#endif
#ifdef CHANGES
#define MAX_STOPS 0
#endif
#ifndef MAX_STOPS
#define MAX_STOPS 3  /* stop, resume, stop */
#endif
#define ODD(n) ((n) % 2 == 1)

/* An ObjectiveSet, packed into one number. There are two objectives, so a group of them is two bits, and one that is
 * leaving waits for the other. */
#define A 1
#define B 2
#define SET(in_force, pending, leaving, order, epoch, count) \
    ((in_force) | (pending) << 2 | (leaving) << 4 | (order) << 6 | (count) << 8 | (epoch) << 12)
#define IN_FORCE(s) ((s) & 3)
#define PENDING(s) ((s) >> 2 & 3)
#define LEAVING(s) ((s) >> 4 & 3)
#define ORDER(s) ((s) >> 6 & 3)
#define COUNT(s) ((s) >> 8 & 15)
#define VERSION(s) ((s) >> 8)
#define AT_START A  /* in force, and nothing else */

/* Change 1 requires B and releases A. It is followed by change 2, which is its reverse, or by 3, which releases B. */
#define REQUIRES(n) (n == 1 -> B : (n == 2 -> A : 0))
#define RELEASES(n) (n == 0 -> 0 : (n == 1 -> A : B))
#define FOLLOWS(n) (n > 1 -> 1 : 0)

/* A state or a command. A command's seq is 0 for a greeting and 1 for a limit; a state's is its ack. */
typedef Message { byte incarnation; byte epoch; byte seq; byte stops; short set = AT_START }
typedef Registration {
    byte incarnation;  /* 0 while no process is registered */
    bool confirms;     /* its newest state has the coordinator's present, odd count */
    bool carries;      /* its newest state has the coordinator's present set */
    bool covers = 1    /* the truth, which no process knows: the claim holds where the robot is and may go */
}
typedef Coordinator {
    byte epoch; byte stops; short set = AT_START; bool started; bool ended; Registration registered[2]
}

Message robot[2];  /* each robot is the state that it would send now */
bool has_limit[2];
Coordinator co[2];

mtype = { STATE, COMMAND };
mtype holding;     /* what the network holds, if anything */
Message held;
bit held_robot;
bit held_sender;   /* of a command */
bool overtaken;    /* of a state: it has been accepted, or a later one of its process has */
bool outdated;     /* of a state: its robot has since taken a limit that no claim built on it would hold */

byte confirmed;    /* the highest stop that every robot has confirmed, until it is lifted */
byte lifted;       /* the highest that a resume has named and lifted */
byte owed = A;     /* the objectives that have come into force, and that no order has released */
byte leader;       /* the highest epoch under which a coordinator has had every robot */
hidden Message fresh;
hidden byte awaited, staying, undone;

#define ME co[c]
#define REGISTERED co[c].registered[r]
#define BOTH(c, what) (co[c].registered[0].what && co[c].registered[1].what)

#define LEADS(c) (co[c].started && !co[c].ended && co[c].epoch == leader)  /* no robot takes another's limit */

#define WRITE(m, i, e, q, s, o) m.incarnation = i; m.epoch = e; m.seq = q; m.stops = s; m.set = o

/* ---- What must hold; `receive` asserts two things more ---- */

/* Only the last change can release an objective, and only once what it requires is in force. The leader keeps every
 * other one that has come into force, and never goes back behind a change that a robot has heard of. */
#define HAS(group) ((IN_FORCE(ME.set) & (group)) == (group))
#define UNDOES(n) (n != 0 && n != ORDER(ME.set) && n != FOLLOWS(ORDER(ME.set)))
inline check_objectives() {
    undone = UNDOES(ORDER(robot[0].set)) || UNDOES(ORDER(robot[1].set));
    assert(!undone);
    owed = (HAS(REQUIRES(ORDER(ME.set))) -> owed & ~RELEASES(ORDER(ME.set)) : owed);
    assert(HAS(owed));
    owed = IN_FORCE(ME.set)
}

/* A robot that has dropped its limit still stands where that limit took it. So it is not enough that
 * the limits now held come from one coordinator: its claims must cover a robot that has none, too. */
inline check() {
    if
    :: BOTH(c, confirms) && ME.stops > confirmed && ME.stops > lifted -> confirmed = ME.stops
    :: else
    fi;
    assert(BOTH(0, covers) || BOTH(1, covers));
    assert(!confirmed || !(has_limit[0] || has_limit[1]));
#ifdef CHANGES
    leader = (ME.started && ME.epoch > leader -> ME.epoch : leader);
    if
    :: LEADS(c) -> check_objectives()
    :: else
    fi
#endif
}

/* ---- A robot: agents/safety_layer.py ---- */

#ifdef NO_EPOCH_RULE
#define MOVES_TO(r, m) (m.epoch != robot[r].epoch)
#else
#define MOVES_TO(r, m) (m.epoch > robot[r].epoch)
#endif
#ifdef NO_INCARNATION_RULE
#define MINE(r, m) true
#else
#define MINE(r, m) (m.incarnation == robot[r].incarnation)
#endif
/* Of two commands with one seq, a robot takes only that which was sent later. */
#define NO_OLDER(r, m) (m.seq > robot[r].seq || (m.seq == robot[r].seq && (m.seq == 0 || m.set >= robot[r].set)))
#define TAKES(r, m) (MINE(r, m) && (MOVES_TO(r, m) || (m.epoch == robot[r].epoch && NO_OLDER(r, m))))

inline set_off(m) {
    assert(BOTH(c, covers));  /* the guard checked this limit against these claims */
    has_limit[r] = true;
    REGISTERED.covers = REGISTERED.incarnation == m.incarnation;  /* a claim holds what was sent to the registered process */
    co[1 - c].registered[r].covers = false;
    outdated = outdated ||
        (holding == STATE && held_robot == r && (held.epoch != m.epoch || held.incarnation != m.incarnation))
}

inline receive(m) {
    if
    :: TAKES(r, m) ->
        assert(m.incarnation == robot[r].incarnation);
        robot[r].stops = (m.stops > robot[r].stops -> m.stops : robot[r].stops);
        if
        :: ODD(robot[r].stops) || m.seq == 0 -> has_limit[r] = false
        :: !ODD(robot[r].stops) && m.seq > 0 && (m.epoch != robot[r].epoch || m.seq != robot[r].seq) -> set_off(m)
        :: else
        fi;
        robot[r].set = (m.seq > 0 -> m.set : robot[r].set);
        robot[r].epoch = m.epoch;
        robot[r].seq = m.seq
    :: else
    fi
}

/* The robots are alike, so only robot 0 is restarted. */
inline restart() {
    robot[0].incarnation++;
    robot[0].seq = 0;
    has_limit[0] = false
}

#ifdef SOLE_CARRIER
#define MAY_FORGET true
#else
#define MAY_FORGET (VERSION(robot[0].set) <= VERSION(robot[1].set))
#endif
inline forget() {
#ifndef LEFT_RUNNING
    co[0].ended = co[0].ended || co[0].epoch < robot[0].epoch;
    co[1].ended = co[1].ended || co[1].epoch < robot[0].epoch;
#endif
    robot[0].epoch = 0;
    robot[0].stops = 0;
    robot[0].set = AT_START
}

/* ---- A coordinator: coordinator/protocol/roster.py and registration.py ---- */

#ifdef NO_WAIT
#define WHOLE true
#else
#define WHOLE BOTH(c, incarnation)
#endif

inline count(k, n) {
    co[k].stops = n;
    co[k].registered[0].confirms = false;
    co[k].registered[1].confirms = false
}

inline take_up(k, new) {
    co[k].set = new;
    co[k].registered[0].carries = false;
    co[k].registered[1].carries = false
}

inline vacate(k) {
    count(k, co[k].stops);
    take_up(k, co[k].set);
    co[k].registered[0].incarnation = 0;
    co[k].registered[1].incarnation = 0
}

/* Core._review_pending and changes.brought_into_force. The claims may come to prove an objective at any time. They
 * always prove one that is owed, since every leader so far has kept it. */
#ifdef NO_REPORT
#define REPORTED true
#else
#define REPORTED (ME.registered[0].carries || ME.registered[1].carries)
#endif
#define MAY_PROVE (ME.started && PENDING(ME.set) && REPORTED)
inline prove() {
    staying = IN_FORCE(ME.set) & ~LEAVING(ME.set);
    take_up(c, SET(staying | PENDING(ME.set), 0, 0, ORDER(ME.set), ME.epoch, COUNT(ME.set) + 1))
}

#ifdef NO_ADOPTION
#define ADOPTS(m) false
#else
#define ADOPTS(m) (!ME.started && VERSION(m.set) > VERSION(ME.set))
#endif

/* The first coordinator's epochs are odd and the second's even, so no two are equal. */
inline hear(m, is_true) {
    if
    :: m.epoch > ME.epoch && !ME.started && m.epoch < MAX_EPOCH ->  /* take a higher epoch */
        ME.epoch = m.epoch + 1;
        vacate(c)
    :: m.epoch > ME.epoch && ME.started && m.incarnation == REGISTERED.incarnation ->  /* stand down */
        ME.ended = true
    :: m.epoch == ME.epoch &&
       (m.incarnation == REGISTERED.incarnation || (m.incarnation > REGISTERED.incarnation && m.seq == 0)) ->
        if
        :: m.stops > ME.stops -> count(c, m.stops | ME.stops % 2)
        :: else
        fi;
        if
        :: ADOPTS(m) -> take_up(c, m.set)
        :: else
        fi;
        REGISTERED.incarnation = m.incarnation;
        REGISTERED.carries = PENDING(ME.set) && m.set == ME.set;
        REGISTERED.confirms = ODD(m.stops) && m.stops == ME.stops;
        REGISTERED.covers = is_true;
        ME.started = ME.started || WHOLE;
        if
        :: MAY_PROVE && PENDING(ME.set) & owed -> prove()
        :: else
        fi;
        overtaken = overtaken || (holding == STATE && held_robot == r && held.incarnation == m.incarnation)
    :: else
    fi
}

/* ---- The network ---- */

inline hold(kind, whose, sender, its_incarnation, its_epoch, its_seq, its_stops, its_set) {
    holding = kind;
    held_robot = whose;
    held_sender = sender;
    WRITE(held, its_incarnation, its_epoch, its_seq, its_stops, its_set);
    overtaken = false;
    outdated = false
}

/* Only to keep the search small: blank whatever can never matter again. */
#define SPENT_FOR(k) (co[k].ended || held.epoch < co[k].epoch || \
    (held.epoch == co[k].epoch && (overtaken || held.incarnation < co[k].registered[held_robot].incarnation)))
inline bury(k) {
    if
    :: co[k].ended -> co[k].epoch = 0; co[k].started = false; count(k, 0); take_up(k, AT_START)
    :: else
    fi
}
inline tidy() {
    bury(0);
    bury(1);
    if
    :: holding == STATE && SPENT_FOR(0) && SPENT_FOR(1) -> hold(0, 0, 0, 0, 0, 0, 0, AT_START)
    :: holding == COMMAND && !TAKES(held_robot, held) -> hold(0, 0, 0, 0, 0, 0, 0, AT_START)
    :: else
    fi
}

#define STEP(when, what) d_step { when -> what; check(); tidy() }
#define RUNS (!ME.ended)
#define COMMANDS (RUNS && ME.started && REGISTERED.incarnation)
#define STALE (overtaken && held.incarnation == REGISTERED.incarnation)

inline send(to, q) { WRITE(fresh, to, ME.epoch, q, ME.stops, ME.set); receive(fresh) }
inline send_late(to, q, its) { hold(COMMAND, r, c, to, ME.epoch, q, ME.stops, its) }
#define report_late() hold(STATE, r, 0, robot[r].incarnation, robot[r].epoch, robot[r].seq, robot[r].stops, robot[r].set)

/* All that passes between one robot and one coordinator (coordinator/tick.py), in any order.
 * A stopped coordinator gives no new limit, but may repeat its last one with the odd count. */
proctype link(bit r; bit c) {
end:
    do
    :: STEP(RUNS, hear(robot[r], true))
    :: STEP(c == 0, report_late())
    :: STEP(RUNS && holding == STATE && held_robot == r && !STALE, hear(held, !outdated))
    :: STEP(RUNS, send(robot[r].incarnation, 0))
    :: STEP(RUNS, send_late(robot[r].incarnation, 0, AT_START))
    :: STEP(COMMANDS, send(REGISTERED.incarnation, 1))
    :: STEP(COMMANDS, send_late(REGISTERED.incarnation, 1, ME.set))
    :: STEP(holding == COMMAND && held_robot == r && held_sender == c, receive(held))
    od
}

/* ---- The operator: coordinator/protocol/orders.py ---- */

inline stop() {
    count(c, (ME.stops + 1) | 1);
#ifdef NAMESAKES
    lifted = (lifted < ME.stops -> lifted : 0)
#endif
}

#ifdef NO_NAMING_RULE
#define NAMES(n) (n <= ME.stops)
#else
#define NAMES(n) (n == ME.stops)
#endif
#define MAY_LIFT(n) (RUNS && ODD(ME.stops) && NAMES(n) && n < MAX_STOPS)

inline resume(n) {
    count(c, ME.stops + 1);
    lifted = (n > lifted -> n : lifted);
    confirmed = (confirmed > lifted -> confirmed : 0)
}

/* Orders._change and changes.ordered. A pending objective that is released is withdrawn. */
#ifdef NO_HOLDING_BACK
#define READY true
#else
#define READY ME.started
#endif
#ifdef NO_FOLLOWS
#define IS_NEXT(n) (n != ORDER(ME.set))
#else
#define IS_NEXT(n) (FOLLOWS(n) == ORDER(ME.set))
#endif
#define MAY_CHANGE(n) (RUNS && READY && IS_NEXT(n))

inline change(n) {
    awaited = REQUIRES(n) & ~IN_FORCE(ME.set);
#ifdef NO_MAKE_BEFORE_BREAK
    staying = IN_FORCE(ME.set) & ~RELEASES(n);
#else
    staying = (awaited -> IN_FORCE(ME.set) : IN_FORCE(ME.set) & ~RELEASES(n));
#endif
    take_up(c, SET(staying, awaited, staying & RELEASES(n), n, ME.epoch, COUNT(ME.set) + 1))
}

/* A coordinator with no memory is one that has taken no step yet; this one starts with the other's. */
#define UNUSED (RUNS && ME.stops == 0 && ME.set == AT_START && !ME.registered[0].incarnation && !ME.registered[1].incarnation)
inline succeed() {
    co[1 - c].ended = true;
    count(c, co[1 - c].stops);
    take_up(c, co[1 - c].set)
}

/* The first coordinator starts again, with its own memory or with none. Its claims are needed to judge a command of its
 * own that is still on the way, so it waits until there is none. */
#ifdef OLD_MEMORY
#define IS_CURRENT true
#else
#define IS_CURRENT (leader <= ME.epoch && co[1].ended)
#endif
#define ON_THE_WAY (holding == COMMAND && held_sender == c)
#define MAY_REBOOT (c == 0 && RUNS && ME.started && ME.epoch + 2 <= MAX_EPOCH && !ON_THE_WAY)
inline reboot(memory) {
    ME.epoch = ME.epoch + 2;
    ME.started = false;
    vacate(c);
    take_up(c, memory)
}

/* Orders may be late or repeated, so a resume may name any stop, and a change may come at any time. To be killed is to
 * take no more steps. */
proctype operator(bit c) {
end:
    do
    :: STEP(RUNS && ((ME.stops + 1) | 1) <= MAX_STOPS, stop())
    :: STEP(MAY_LIFT(1), resume(1))
    :: STEP(MAY_LIFT(3), resume(3))
    :: STEP(UNUSED && !co[1 - c].ended, succeed())
    :: STEP(c == 0 && robot[0].incarnation == 1, restart())
    :: STEP(c == 0 && robot[0].incarnation == 1 && MAY_FORGET, restart(); forget())
#ifdef CHANGES
    :: STEP(MAY_CHANGE(1), change(1))
    :: STEP(MAY_CHANGE(2), change(2))
    :: STEP(MAY_CHANGE(3), change(3))
    :: STEP(RUNS && MAY_PROVE, prove())
    :: STEP(MAY_REBOOT && IS_CURRENT, reboot(ME.set))
    :: STEP(MAY_REBOOT, reboot(AT_START))
#endif
    od
}

init {
    atomic {
        robot[0].incarnation = 1;
        robot[1].incarnation = 1;
        co[0].epoch = 1;
        co[1].epoch = 2;
        run link(0, 0); run link(0, 1); run link(1, 0); run link(1, 1);
        run operator(0); run operator(1)
    }
}
