import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { MachineState } from '../../machine-state.js';
import { type Page, pageNumberOf } from '../../memory.js';
import { hostLayout } from './host.js';
import { type MessageListener, MessageWriter, readMessages } from './messages.js';
import * as protocol from './protocol.js';
import type { Relocated } from './relocate.js';
import { type AddressSpace, monitorPath, setupMessage, setupProblem } from './setup.js';
import { applyWord } from './state-words.js';

export interface Request {
  /** The starting state, which the child turns into the final one. */
  state: MachineState;
  entry: bigint;
  relocated: Relocated | undefined;
  ticks: number;
}

/** Why a run stopped, in the kernel's terms. */
export interface Stopped {
  /** 0 for the exit jump. */
  signal: number;
  trap: number;
  rip: bigint;
  accessed: bigint;
  in64BitMode: boolean;
  changedCode: boolean;
}

const USER_CS = 0x33;
const [RIP, CS, TRAP, CR2] = [
  protocol.CONTEXT_RIP,
  protocol.CONTEXT_CS,
  protocol.CONTEXT_TRAP,
  protocol.CONTEXT_CR2,
].map((offset) => protocol.CONTEXT + offset);
const UNMOVED = -1n;

/** The monitor sends only the words that differ from the start. */
function notYetKnown(): Stopped {
  return { signal: 0, trap: 0, rip: UNMOVED, accessed: 0n, in64BitMode: true, changedCode: false };
}

/** One monitor process. It serves one `run` at a time. */
export class Child {
  /** Settles with the reason why the child cannot be used, if there is one. */
  readonly ready: Promise<string | undefined>;
  alive = true;
  private readonly process: ChildProcess;
  private readonly layout = hostLayout();
  private readonly writer = new MessageWriter(this.layout, (chunk) => this.process.stdin?.write(chunk));
  /** What the child holds in each page. */
  private readonly held: (Page | undefined)[] = [];
  private heldScratch: Relocated | undefined;
  private scratch = 0n;
  private unread: Buffer = Buffer.alloc(0);
  /** Takes what it can from the start of the input, and says how much that was. */
  private consume: (input: Buffer) => number = () => 0;
  private onDeath: (problem: string) => void = () => {};

  constructor(private readonly space: AddressSpace) {
    this.process = spawn(monitorPath(), [], { stdio: ['pipe', 'pipe', 'ignore'], env: {} });
    const died = (problem: string): void => {
      this.alive = false;
      this.onDeath(problem);
    };
    this.process.on('error', (error) => died(`the native engine cannot start: ${error.message}`));
    this.process.on('close', (status, signal) => died(`the native engine ended at once (${signal ?? status})`));
    // A write to a dead child fails, and `close` reports the death.
    this.process.stdin?.on('error', () => {});
    this.process.stdout?.on('data', (chunk: Buffer) => {
      const input = this.unread.length > 0 ? Buffer.concat([this.unread, chunk]) : chunk;
      this.unread = input.subarray(this.consume(input));
    });
    this.ready = new Promise((resolve) => {
      this.onDeath = resolve;
      this.consume = (input): number => {
        if (input.length < protocol.GREETING_SIZE) return 0;
        this.scratch = input.readBigUInt64LE(0) + BigInt(protocol.SCRATCH_OFFSET);
        resolve(setupProblem(input.readBigUInt64LE(8)));
        return protocol.GREETING_SIZE;
      };
    });
    this.process.stdin?.write(setupMessage(space));
  }

  /** An idle child does not keep Node alive. */
  setIdle(idle: boolean): void {
    for (const handle of [this.process, this.process.stdin as Socket, this.process.stdout as Socket]) {
      if (idle) handle.unref();
      else handle.ref();
    }
  }

  kill(): void {
    this.alive = false;
    this.process.kill('SIGKILL');
  }

  /** The answers are fewer than the requests if the child died, or was killed for being silent for `patience` ms. */
  run(requests: readonly Request[], patience: number): Promise<{ answers: Stopped[]; timedOut: boolean }> {
    if (!this.alive) return Promise.resolve({ answers: [], timedOut: false });
    return new Promise((resolve) => {
      const answers: Stopped[] = [];
      for (const request of requests) this.send(request);
      this.writer.flush();
      let timedOut = false;
      const watchdog = setTimeout(() => {
        // Answers may be waiting behind this timer, if it was this process that was busy.
        const answered = answers.length;
        setImmediate(() => {
          if (answers.length > answered || answers.length === requests.length) return;
          timedOut = true;
          this.kill();
        });
      }, patience);
      const finish = (): void => {
        clearTimeout(watchdog);
        resolve({ answers, timedOut });
      };
      this.onDeath = finish;
      const listener = this.listener(requests, answers);
      this.consume = (input): number => {
        const used = readMessages(input, listener);
        if (answers.length === requests.length) finish();
        else watchdog.refresh();
        return used;
      };
    });
  }

  private send({ state, entry, relocated, ticks }: Request): void {
    const { pages } = this.space;
    for (let i = 0; i < pages.length; i++) {
      const page = state.memory.page(pages[i]) as Page;
      if (page !== this.held[i]) this.writer.page(i + 1, page.bytes);
      this.held[i] = page;
    }
    if (relocated && relocated !== this.heldScratch) {
      this.writer.page(0, relocated.bytes);
      this.heldScratch = relocated;
    }
    this.writer.run(state.values, relocated ? this.scratch : entry, ticks);
  }

  private listener(requests: readonly Request[], answers: Stopped[]): MessageListener {
    let stopped = notYetKnown();
    // Code that could write to the monitor might make it say anything, so nothing here may throw.
    return {
      page: (index, bytes) => {
        const page = this.space.pages[index - 1];
        const request = requests[answers.length];
        if (page === undefined || !request) return;
        request.state.memory.writablePage(page).bytes.set(bytes);
        stopped.changedCode ||= page === pageNumberOf(request.entry);
      },
      word: (offset, view, at) => {
        if (offset === protocol.STATE_SIGNAL) stopped.signal = view.getUint32(at, true);
        else if (offset === TRAP) stopped.trap = view.getUint32(at, true);
        else if (offset === RIP) stopped.rip = view.getBigUint64(at, true);
        else if (offset === CR2) stopped.accessed = view.getBigUint64(at, true);
        else if (offset === CS) stopped.in64BitMode = view.getUint16(at, true) === USER_CS;
        else if (answers.length < requests.length)
          applyWord(this.layout, requests[answers.length].state.values, offset, view, at);
      },
      end: () => {
        if (answers.length === requests.length) return;
        const { entry, relocated } = requests[answers.length];
        if (stopped.rip === UNMOVED) stopped.rip = entry;
        else if (relocated) stopped.rip = stopped.signal === 0 ? relocated.end : stopped.rip - this.scratch + entry;
        answers.push(stopped);
        stopped = notYetKnown();
      },
    };
  }
}
