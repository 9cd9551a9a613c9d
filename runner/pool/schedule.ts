// What the pool has left to do, and the results that wait for their turn. It starts no process itself.
import { InputError, type Position } from '../../core/diagnostic.js';
import { errorResult, fileResult } from '../files/file-result.js';
import type { Observer } from '../files/options.js';
import type { FileHeader } from '../files/plan.js';
import type { TestResult } from '../results/results.js';
import { type Reply, type Task, type TestStub, unpackResults } from './protocol.js';

/** No further file is opened while this many results are held back by an earlier one, which keeps memory flat. */
const MOST_HELD = 20_000;
/** Time to read the largest file, and slack on top of a test's own limits. */
const READ_SECONDS = 600;
const SLACK_SECONDS = 20;

interface OpenFile {
  header: FileHeader;
  stubs: TestStub[];
  seconds: number;
  results: TestResult[];
  missing: number;
  /** For each test that was handed back, the task that has it now. The others are with whoever reads the file. */
  handedTo: Map<number, Task>;
}

function died(cause: string, what: string, at: Position): InputError['diagnostic'] {
  const hint = 'if it happens again, please report it; --engine builtin avoids all native code';
  return new InputError('worker-died', `the process that ${what} ${cause}`, at, hint).diagnostic;
}

export class Schedule {
  private readonly open = new Map<number, OpenFile>();
  private readonly queue: Task[] = [];
  private opened = 0;
  private reported = 0;
  private held = 0;

  constructor(
    private readonly files: readonly string[],
    private readonly jobs: number,
    private readonly observer: Observer,
  ) {}

  get isFinished(): boolean {
    return this.reported === this.files.length;
  }

  /** Nothing, when all that remains waits on a task under way. */
  take(): Task | undefined {
    if (this.queue.length > 0) return this.queue.shift();
    if (this.opened === this.files.length || this.held > MOST_HELD) return undefined;
    const jobs = Math.ceil(this.jobs / this.files.length);
    return { file: this.files[this.opened], fileIndex: this.opened++, jobs };
  }

  /** Seconds of silence after which a worker is taken to hang. */
  patience({ fileIndex }: Task): number {
    const open = this.open.get(fileIndex);
    return open ? 1.5 * open.seconds + SLACK_SECONDS + open.stubs.length / 1000 : READ_SECONDS;
  }

  receive({ file, fileIndex }: Task, reply: Reply): void {
    if (reply.kind === 'planned') this.begin(fileIndex, reply);
    if (reply.kind === 'results') {
      for (const [index, result] of unpackResults(reply.json)) this.record(fileIndex, index, result);
    }
    if (reply.kind === 'deferred') {
      for (const tests of reply.groups) this.enqueue({ file, fileIndex, tests });
    }
    this.report();
  }

  /** Ends a task. If it left work undone, one test is blamed where that is certain, and the rest is queued again. */
  settle(task: Task, death: string | undefined): void {
    const { file, fileIndex } = task;
    const open = this.open.get(fileIndex);
    const cause = death ?? 'gave no result, perhaps because the file changed';
    if (!open && fileIndex >= this.reported) {
      const diagnostics = [died(cause, 'read this file', { file, line: 1 })];
      this.begin(fileIndex, { header: { file, diagnostics, references: [], matched: 1 }, stubs: [], seconds: 0 });
    }
    if (open) this.recover(task, open, cause);
    this.report();
  }

  private recover(task: Task, open: OpenFile, cause: string): void {
    const { file, fileIndex } = task;
    const isLeft = (index: number): boolean =>
      !open.results[index] && open.handedTo.get(index) === ('tests' in task ? task : undefined);
    const left = ('tests' in task ? task.tests.map(([index]) => index) : [...open.stubs.keys()]).filter(isLeft);
    if (left.length > 0 && ('only' in task || ('tests' in task && task.tests.length === 1))) {
      const index = left.shift() as number;
      const { name, at } = open.stubs[index];
      this.record(fileIndex, index, errorResult(name, at, [died(cause, 'ran this test', at)]));
    }
    if (left.length === 0) return;
    if (!('tests' in task)) this.queue.unshift({ file, fileIndex, only: left });
    else for (const test of task.tests) if (isLeft(test[0])) this.enqueue({ file, fileIndex, tests: [test] });
  }

  private enqueue(task: Extract<Task, { tests: unknown }>): void {
    for (const [index] of task.tests) this.open.get(task.fileIndex)?.handedTo.set(index, task);
    this.queue.push(task);
  }

  private begin(fileIndex: number, { header, stubs, seconds }: Pick<OpenFile, 'header' | 'stubs' | 'seconds'>): void {
    const { length } = stubs;
    this.open.set(fileIndex, {
      header,
      stubs,
      seconds,
      results: new Array(length),
      missing: length,
      handedTo: new Map(),
    });
  }

  private record(fileIndex: number, index: number, result: TestResult): void {
    const open = this.open.get(fileIndex) as OpenFile;
    open.results[index] = result;
    open.handedTo.delete(index);
    open.missing--;
    this.held++;
    this.observer.onTest?.(result);
  }

  private report(): void {
    for (let open = this.open.get(this.reported); open?.missing === 0; open = this.open.get(this.reported)) {
      this.open.delete(this.reported++);
      this.held -= open.results.length;
      this.observer.onFile(fileResult(open.header, open.results));
    }
  }
}
