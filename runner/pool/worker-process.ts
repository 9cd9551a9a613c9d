// One child process of the pool. Processes, unlike threads, survive a crash inside a native library.
import { type ChildProcess, fork } from 'node:child_process';
import { packagePath } from '../../core/paths.js';
import type { Reply, Request } from './protocol.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;
const GRACE_MS = 1000;
/** Its own process group lets a worker be ended along with all that it has started. */
const OWN_GROUP = process.platform !== 'win32';

export class WorkerProcess {
  private readonly child: ChildProcess;
  /** Resolves, when the process has gone, to why. */
  private readonly ended: Promise<string>;
  private gone = false;
  private cause: string | undefined;
  private lastWords = '';
  private current: { onReply(reply: Reply): void; onEnd(cause: string): void } | undefined;

  constructor() {
    this.child = fork(packagePath('dist', 'worker.cjs'), {
      // A test's garbage dies young. V8 would guess otherwise from how a whole file's tests survive being read.
      execArgv: ['--max-semi-space-size=16', '--min-semi-space-size=16', '--no-allocation-site-pretenuring'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', process.env.ASMSPEC_DEBUG ? 'inherit' : 'pipe', 'ipc'],
      detached: OWN_GROUP,
    });
    this.child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.lastWords = /^.*(error|assert|abort).*$/im.exec(text)?.[0].slice(0, 200) ?? this.lastWords;
    });
    this.child.on('message', (reply: Reply) => this.current?.onReply(reply));
    this.child.on('exit', () => this.signal('SIGKILL'));
    this.ended = new Promise<string>((resolve) => {
      this.child.on('error', (error) => this.child.pid === undefined && resolve(`could not start: ${error.message}`));
      this.child.on('close', (status, signal) => {
        const how = signal ? `was ended by ${signal}` : `exited with status ${status}`;
        resolve(this.cause ?? (this.lastWords ? `${how} (${this.lastWords})` : how));
      });
    });
    void this.ended.then((cause) => {
      this.gone = true;
      this.current?.onEnd(cause);
    });
  }

  get isAlive(): boolean {
    return !this.gone;
  }

  /** Resolves when the task is done, or to the reason if the process died or was silent for `patience()` seconds. */
  perform(request: Request, patience: () => number, onReply: (reply: Reply) => void): Promise<string | undefined> {
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      const watch = (): void => {
        clearTimeout(timer);
        timer = setTimeout(() => this.giveUp(patience()), Math.min(patience() * 1000, LONGEST_TIMER_MS));
      };
      const onEnd = (cause?: string): void => {
        clearTimeout(timer);
        this.current = undefined;
        resolve(cause);
      };
      this.current = {
        onEnd,
        onReply(reply): void {
          if (reply.kind !== 'done') onReply(reply);
          if (reply.kind === 'done') onEnd();
          else if (reply.kind !== 'step') watch();
        },
      };
      watch();
      this.child.send(request);
    });
  }

  /** SIGTERM comes first, so that a worker which is waiting on a compiler can end that too. */
  async stop(): Promise<void> {
    // An idle worker is asked to exit, so that it gets to save its caches.
    if (!this.current && this.child.connected) this.child.send('stop', () => {});
    else this.signal('SIGTERM');
    const timer = setTimeout(() => this.signal('SIGKILL'), GRACE_MS);
    await this.ended;
    clearTimeout(timer);
  }

  signal(signal: NodeJS.Signals): void {
    const { pid } = this.child;
    try {
      if (pid !== undefined && !this.gone) process.kill(OWN_GROUP ? -pid : pid, signal);
    } catch {
      // Nothing of it is left.
    }
  }

  private giveUp(seconds: number): void {
    this.cause = `did not answer for ${Math.round(seconds)} s, and was stopped`;
    void this.stop();
  }
}
