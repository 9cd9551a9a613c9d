import { Bytes, encodeModule, type FunctionBody, NO_RESULT, Op, Type } from '../../../core/wasm/binary.js';
import { type Effect, type Kernel, Word } from '../../../core/wasm/words.js';

export interface CompiledKernel {
  module: WebAssembly.Module;
  /** The memory that it needs, in bytes. */
  memoryBytes: number;
}

type Step = Word | Effect;

/** The optimising compiler's time grows faster than a function's length, so a long kernel is cut into several. */
const STEPS_IN_FUNCTION = 1000;
/** The locals of `run`. A helper has only the counter, as its parameter. */
const [FROM, TO, COUNTER, END] = [0, 1, 2, 3];
const DIVISION_COST = 8;

/** Each effect, after the words that it is the first to need. */
function schedule({ effects }: Kernel): Step[] {
  const steps: Step[] = [];
  const seen = new Set<Word>();
  for (const effect of effects) {
    const needed: Word[] = [];
    const pending = [...effect.args];
    for (let word = pending.pop(); word; word = pending.pop()) {
      if (word.args.length === 0 || seen.has(word)) continue;
      seen.add(word);
      needed.push(word);
      pending.push(...word.args);
    }
    for (const word of needed.sort((a, b) => a.id - b.id)) steps.push(word);
    steps.push(effect);
  }
  return steps;
}

/** Roughly how many simple machine instructions one round takes. */
export function costOf(kernel: Kernel): number {
  const isDivision = (step: Step): boolean => step instanceof Word && /div|rem/.test(step.op);
  return schedule(kernel).reduce((cost, step) => cost + (isDivision(step) ? DIVISION_COST : 1), 1);
}

/** Writes the steps of one function. Words that a later function needs go through memory, at their `homes`. */
class FunctionWriter implements FunctionBody {
  readonly code = new Bytes();
  private readonly places = new Map<Word, number>();

  constructor(
    private readonly homes: ReadonlyMap<Word, number>,
    private readonly isRun: boolean,
  ) {}

  /** A helper takes a word and gives a condition. `run` takes two numbers and gives one. */
  get parameters(): number[] {
    return this.isRun ? [Type.f64, Type.f64] : [Type.i64];
  }

  get result(): number {
    return this.isRun ? Type.f64 : Type.i32;
  }

  get locals(): FunctionBody['locals'] {
    return [[this.places.size + 2, Type.i64]];
  }

  write(step: Step): void {
    const { code } = this;
    if (step instanceof Word) {
      this.compute(step);
      this.places.set(step, END + 1 + this.places.size - (this.isRun ? 0 : END));
      code.put(Op.set).unsigned(this.places.get(step) as number);
      const home = this.homes.get(step);
      if (home === undefined) return;
      code.put(Op.constant32, 0);
      this.push(step).put(Op.store, 3).unsigned(home);
    } else if (step.kind === 'store') {
      this.push(step.args[0]).put(Op.narrow);
      this.push(step.args[1]).put(Op.store, 3, 0);
    } else if (step.kind === 'stop') this.push(step.args[0]).put(Op.narrow, Op.branchIf, 2);
    else if (this.isRun) this.push(step.args[0]).put(Op.narrow, Op.isZero32, Op.branchIf, 0);
    else this.push(step.args[0]).put(Op.isZero, Op.if, NO_RESULT, Op.constant32, 0, Op.return, Op.end);
  }

  private push(word: Word): Bytes {
    const { code } = this;
    if (word.known !== undefined) return code.put(Op.constant).signed(word.known);
    if (word.op === 'counter') return code.put(Op.get, this.isRun ? COUNTER : 0);
    const place = this.places.get(word);
    if (place !== undefined) return code.put(Op.get).unsigned(place);
    return code.put(Op.constant32, 0, Op.load, 3).unsigned(this.homes.get(word) as number);
  }

  private compute({ op, args }: Word): void {
    const { code } = this;
    const isNarrow = (op === 'udiv' || op === 'urem') && args.every(({ bits }) => bits <= 32);
    for (const arg of args) {
      this.push(arg);
      if (isNarrow) code.put(Op.narrow);
    }
    if (isNarrow) code.put(op === 'udiv' ? Op.udiv32 : Op.urem32, Op.widen);
    else if (op === 'select') code.put(Op.narrow, Op.select);
    else if (op === 'load') code.put(Op.narrow, Op.load, 3, 0);
    else if (op === 'eq' || op === 'ult' || op === 'slt') code.put(Op[op], Op.widen);
    else if (op !== 'counter' && op !== 'raw') code.put(Op[op]);
  }
}

/** A kernel may stop only in its last effect. It may use memory from `scratch` upwards for itself. */
export function compileKernel(kernel: Kernel, scratch: number): CompiledKernel {
  const steps = schedule(kernel);
  const parts: Step[][] = [];
  for (let end = steps.length; end > 0; end -= STEPS_IN_FUNCTION) {
    parts.unshift(steps.slice(Math.max(0, end - STEPS_IN_FUNCTION), end));
  }
  const homes = new Map<Word, number>();
  for (const part of parts.slice(1)) {
    const own = new Set(part);
    for (const arg of part.flatMap(({ args }) => args)) {
      if (arg.args.length > 0 && !own.has(arg) && !homes.has(arg)) homes.set(arg, scratch + 8 * homes.size);
    }
  }
  const helpers = parts.slice(0, -1).map((part) => {
    const helper = new FunctionWriter(homes, false);
    for (const step of part) helper.write(step);
    helper.code.put(Op.constant32, 1);
    return helper;
  });

  const run = new FunctionWriter(homes, true);
  const { code } = run;
  code.put(Op.get, FROM, Op.fromFloat, Op.set, COUNTER, Op.get, TO, Op.fromFloat, Op.set, END);
  // Branch 0 goes on to the next round, and branch 2 stops.
  code.put(Op.block, NO_RESULT, Op.loop, NO_RESULT, Op.block, NO_RESULT);
  for (const index of helpers.keys())
    code.put(Op.get, COUNTER, Op.call).unsigned(index).put(Op.isZero32, Op.branchIf, 0);
  for (const step of parts.at(-1) ?? []) run.write(step);
  code.put(Op.end, Op.get, COUNTER, Op.constant, 1, Op.add, Op.tee, COUNTER, Op.get, END, Op.ult, Op.branchIf, 0);
  code.put(Op.end, Op.end, Op.get, COUNTER, Op.toFloat);
  return { module: new WebAssembly.Module(encodeModule([...helpers, run])), memoryBytes: scratch + 8 * homes.size };
}
