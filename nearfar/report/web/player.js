// The report's one clock: play, pause and the scrubber. Needs dom.js.

class Player {
  constructor(length) {
    Object.assign(this, { length, t: 0, followers: [], request: null });
    const scrubber = byId("scrubber");
    scrubber.max = length;
    scrubber.oninput = () => this.seek(scrubber.valueAsNumber);
    byId("play").onclick = () => (this.request === null ? this.play() : this.pause());
  }

  /** Call `follower` with the time, now and whenever it changes. */
  follow(follower) {
    this.followers.push(follower);
    follower(this.t);
  }

  seek(t) {
    this.pause();
    this.show(t);
  }

  /** Make a click on `node` go to time `t`. */
  link(node, t) {
    node.classList.add("seek");
    node.onclick = () => this.seek(t);
    return node;
  }

  show(t) {
    this.t = byId("scrubber").value = Math.min(Math.max(t, 0), this.length);
    write(byId("clock"), `${this.t.toFixed(1)} / ${seconds(this.length)}`);
    for (const follower of this.followers) follower(this.t);
  }

  play() {
    if (this.t >= this.length) this.show(0);
    write(byId("play"), "Pause");
    const advance = (before) => (now) => {
      this.show(this.t + (byId("speed").value * (now - (before ?? now))) / 1000);
      if (this.t < this.length) this.request = requestAnimationFrame(advance(now));
      else this.pause();
    };
    this.request = requestAnimationFrame(advance(null));
  }

  pause() {
    cancelAnimationFrame(this.request);
    this.request = null;
    write(byId("play"), "Play");
  }
}
