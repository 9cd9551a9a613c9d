// Keeps up to `jobs` workers busy until the schedule is finished, and leaves none behind however the run ends.
import type { FileOptions, Observer } from '../files/options.js';
import type { Task } from './protocol.js';
import { Schedule } from './schedule.js';
import { WorkerProcess } from './worker-process.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

class Pool {
  /** By job. A worker is started when its job first has a task, and again if it has died. */
  private readonly workers: WorkerProcess[] = [];
  private readonly busy = new Set<number>();
  private stopping = false;
  private finish: { resolve(): void; reject(error: unknown): void } | undefined;

  constructor(
    private readonly schedule: Schedule,
    private readonly options: FileOptions,
    private readonly jobs: number,
    private readonly observer: Observer,
  ) {}

  run(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.finish = { resolve, reject };
      this.dispatch();
    });
  }

  async stop(): Promise<void> {
    this.stopping = true;
    await Promise.all(this.workers.map((worker) => worker.stop()));
  }

  /** For when there is no time to wait. */
  abandon(): void {
    for (const worker of this.workers) worker.signal('SIGTERM');
  }

  private dispatch(): void {
    // A worker that is still busy would be ended before it had saved its caches.
    if (this.schedule.isFinished && this.busy.size === 0) this.finish?.resolve();
    for (let job = 0; job < this.jobs && !this.stopping; job++) {
      if (this.busy.has(job)) continue;
      const task = this.schedule.take();
      if (!task) return;
      this.perform(job, task).catch((error) => this.finish?.reject(error));
    }
  }

  private async perform(job: number, task: Task): Promise<void> {
    const { schedule, observer } = this;
    this.busy.add(job);
    if (!this.workers[job]?.isAlive) this.workers[job] = new WorkerProcess();
    if ('tests' in task && task.tests.length === 1) observer.onActivity?.(job, task.tests[0][1].name);
    const patience = (): number => schedule.patience(task);
    const death = await this.workers[job].perform({ task, options: this.options }, patience, (reply) => {
      if (this.stopping) return;
      if (reply.kind === 'step') observer.onActivity?.(job, reply.test, reply.step);
      else schedule.receive(task, reply);
      this.dispatch();
    });
    if (this.stopping) return;
    observer.onActivity?.(job);
    schedule.settle(task, death);
    this.busy.delete(job);
    this.dispatch();
  }
}

export async function runOnPool(
  files: readonly string[],
  options: FileOptions,
  jobs: number,
  observer: Observer,
): Promise<void> {
  const pool = new Pool(new Schedule(files, jobs, observer), options, jobs, observer);
  const onExit = (): void => pool.abandon();
  const onSignal = async (signal: NodeJS.Signals): Promise<void> => {
    await pool.stop();
    listen('off');
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  const listen = (action: 'on' | 'off'): void => {
    process[action]('exit', onExit);
    for (const signal of SIGNALS) process[action](signal, onSignal);
  };
  listen('on');
  try {
    await pool.run();
  } finally {
    await pool.stop();
    listen('off');
  }
}
