// The worker's side. It computes only when the page asks, and for a few milliseconds each time.

// A job does one small piece of `work` at a time, and so advances its `time`.
class Job {
  time = 0;
  due = 0; // the time that it should have reached by now
  pace = Infinity; // time per second, while the figure plays
  skip = 0; // the time to reach at once, whatever the pace
  rest = 0; // the time to show when it does not
  end = Infinity;
  follower = null;

  constructor(settings) {
    this.settings = settings;
  }

  // Follow one orbit from a point that the reader chose.
  follow(x, y) {
    const start = spec.through.slice();
    start[spec.plane[1]] = y;
    start[spec.plane[0]] = x;
    const orbit = new Ensemble(start, this.settings, spec.seed + 1);
    this.follower = { orbit, trail: [...orbit.view()], due: 0 };
  }

  trail(seconds, playing) {
    if (!this.follower) return { trail: [], following: false };
    const [{ orbit, trail }, steps] = [this.follower, 60];
    this.follower.due = playing ? Math.min(this.follower.due + 6 * seconds, steps) : steps;
    while (orbit.time + 1 <= this.follower.due) trail.push(...orbit.advanceInView());
    return { trail, following: orbit.time < steps };
  }
}

function serve(Figure) {
  let job;
  self.onmessage = ({ data: { settings, actions, seconds, playing, finishing } }) => {
    const asked = performance.now();
    if (settings) job = new Figure(settings, job);
    for (const [name, ...values] of actions) job[name](...values);
    if (playing) job.due = Math.max(job.due + job.pace * Math.max(seconds, 1e-3), job.skip);
    else job.due = finishing ? job.rest : job.time;
    const behind = () => job.time + 1 <= Math.min(job.due, job.end);
    const budget = () => (job.time < job.skip ? 70 : playing && !settings ? 12 : 30); // milliseconds
    while (behind() && performance.now() - asked < budget()) job.work();
    // A slow machine plays slowly, and does not build up a debt.
    job.due = Math.min(job.due, job.time + 1);
    const progress = { time: job.time, busy: job.time < job.rest, done: job.time >= job.end };
    self.postMessage({ ...job.frame(), ...progress, ...job.trail(seconds, playing) });
  };
}
