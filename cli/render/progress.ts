// A few live lines at the foot of a terminal, drawn only once a run has gone on for a while.
import type { TestResult } from '../../runner/results/results.js';
import { coloursFor, duration, visible } from './text.js';

const QUIET_MS = 500;
const SLOW_TEST_MS = 1000;
const REDRAW_MS = 100;
const MOST_ACTIVITIES = 8;

export class Progress {
  private readonly began = performance.now();
  private readonly activities = new Map<number, { test: string; step?: string; since: number }>();
  private readonly timer: NodeJS.Timeout | undefined;
  private done = 0;
  private bad = 0;
  private drawnAt = 0;
  private height = 0;

  constructor(private readonly stream: NodeJS.WriteStream = process.stderr) {
    if (stream.isTTY && process.env.TERM !== 'dumb') this.timer = setInterval(() => this.draw(), REDRAW_MS).unref();
  }

  onTest({ status }: TestResult): void {
    this.done++;
    if (status === 'failed' || status === 'error') this.bad++;
    this.draw();
  }

  onActivity(job: number, test?: string, step?: string): void {
    if (!this.timer) return;
    const since = (step !== undefined && this.activities.get(job)?.since) || performance.now();
    if (test === undefined) this.activities.delete(job);
    else this.activities.set(job, { test, step, since });
    this.draw();
  }

  /** Call before printing anything else. */
  clear(): void {
    if (this.height > 0) this.stream.write(`\x1b[${this.height}A\r\x1b[J`);
    this.height = 0;
  }

  stop(): void {
    clearInterval(this.timer);
    this.clear();
  }

  /** Events draw too, since a test that runs in this process can keep the timer from firing. */
  private draw(): void {
    if (!this.timer) return;
    const now = performance.now();
    if (now - this.began < QUIET_MS || now - this.drawnAt < REDRAW_MS / 2) return;
    const lines = [...this.activities.values()]
      .filter(({ since }) => now - since > SLOW_TEST_MS)
      .slice(0, MOST_ACTIVITIES)
      .map(({ test, step, since }) => ` … ${duration(now - since)} ${test}${step ? `: ${step}` : ''}`);
    if (this.done > 0)
      lines.push(` … ${duration(now - this.began)} ${this.done} done${this.bad ? `, ${this.bad} not passed` : ''}`);
    const { dim } = coloursFor(this.stream);
    this.clear();
    // Wrapping is off meanwhile, so that each line takes one row however wide its characters are.
    if (lines.length > 0)
      this.stream.write(`\x1b[?7l${lines.map((line) => `${dim(visible(line))}\n`).join('')}\x1b[?7h`);
    this.height = lines.length;
    this.drawnAt = now;
  }
}
