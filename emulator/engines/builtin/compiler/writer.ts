// Writes planned steps as the code of a WebAssembly function.
import { Bytes, type FunctionBody, NO_RESULT, Op, Type } from '../../../../core/wasm/binary.js';
import type { Word } from '../../../../core/wasm/words.js';
import type { Step } from './block.js';
import { storeInstruction } from './instructions.js';
import { NOWHERE, WINDOW, WINDOWS, WINDOWS_END } from './layout.js';

/** The two parameters, and the locals that have a fixed use. Words and vectors take turns after them. */
export const LOCAL = { block: 0, fuel: 1, window: 2, offset: 3, target: 4 } as const;
const FIRST_FREE = 5;

type Label = string | number | object;
type Of<Kind> = Extract<Step, { kind: Kind }>;

export class Writer {
  readonly code = new Bytes();
  private readonly labels: Label[] = [];
  private localPairs = 0;
  private places = new Map<Word, number>();
  private uses = new Map<Word, number>();
  /** For words and for vectors: the locals that are free again, and how many have been handed out in this block. */
  private free: number[][] = [];
  private counts: number[] = [];

  finish(): FunctionBody {
    const pairs = Array.from({ length: this.localPairs }, () => [[1, Type.i64] as const, [1, Type.v128] as const]);
    const locals = [[1, Type.i32] as const, [2, Type.i64] as const, ...pairs.flat()];
    return { parameters: [Type.i32, Type.i32], result: Type.i32, locals, code: this.code };
  }

  open(kind: 'block' | 'loop' | 'if', label: Label = kind): void {
    this.code.put(Op[kind], NO_RESULT);
    this.labels.push(label);
  }

  close(): void {
    this.code.put(Op.end);
    this.labels.pop();
  }

  depthOf(label: Label): number {
    return this.labels.length - 1 - this.labels.lastIndexOf(label);
  }

  branch(op: 'branch' | 'branchIf', label: Label): void {
    this.code.put(Op[op]).unsigned(this.depthOf(label));
  }

  int(value: number): Bytes {
    return this.code.put(Op.constant32).signed(BigInt(value));
  }

  /**
   * Writes the steps, and then has `leave` write what follows them, which may push the words in `kept` and must branch
   * away. Giving up takes back the stores, and comes out after all of this.
   */
  block(steps: readonly Step[], kept: readonly Word[], enter: (givingUp: Label) => void, leave: () => void): void {
    this.begin(steps, kept);
    const undoable = steps.filter((step): step is Of<'store'> => step.kind === 'store' && step.args.length > 2);
    this.open('block', steps);
    for (const step of undoable) this.open('block', step);
    let givingUp: Label = steps;
    enter(givingUp);
    for (const step of steps) {
      this.compute(step.args as Word[]);
      if (step.kind === 'give-up') {
        this.condition(step.args[0]);
        this.branch('branchIf', givingUp);
      } else if (step.kind === 'reach') this.reach(step, givingUp);
      else if (step.kind === 'store') this.store(step, step.args[1]);
      if (undoable.includes(step as Of<'store'>)) givingUp = step;
      else this.release(step.args as Word[]);
    }
    leave();
    for (const step of undoable.reverse()) {
      this.close();
      this.store(step, step.args[2] as Word);
    }
    this.close();
  }

  push(word: Word): Bytes {
    const { code } = this;
    if (word.known !== undefined) return code.put(Op.constant).signed(word.known);
    if (word.raw && word.args.length === 0) return code.put(...word.raw.code[0]);
    return code.put(Op.get).unsigned(this.places.get(word) as number);
  }

  condition(word: Word): void {
    this.push(word).put(Op.narrow);
  }

  private begin(steps: readonly Step[], kept: readonly Word[]): void {
    [this.places, this.uses, this.free, this.counts] = [new Map(), new Map(), [[], []], [0, 0]];
    const pending = [...kept, ...steps.flatMap(({ args }) => args as Word[])];
    for (let word = pending.pop(); word; word = pending.pop()) {
      const uses = this.uses.get(word) ?? 0;
      this.uses.set(word, uses + 1);
      if (uses === 0) pending.push(...word.args);
    }
  }

  /** Takes the value on the stack to be this word. */
  private define(word: Word): void {
    const kind = word.raw?.isVector ? 1 : 0;
    const place = this.free[kind].pop() ?? FIRST_FREE + 2 * this.counts[kind]++ + kind;
    this.localPairs = Math.max(this.localPairs, this.counts[kind]);
    this.places.set(word, place);
    this.code.put(Op.set).unsigned(place);
  }

  private release(words: readonly Word[]): void {
    for (const word of words) {
      const [left, place] = [(this.uses.get(word) as number) - 1, this.places.get(word)];
      this.uses.set(word, left);
      if (left === 0 && place !== undefined) this.free[word.raw?.isVector ? 1 : 0].push(place);
    }
  }

  private compute(roots: readonly Word[]): void {
    const isMissing = (word: Word): boolean => word.args.length > 0 && !this.places.has(word);
    const needed = new Set(roots.filter(isMissing));
    for (const word of needed) for (const arg of word.args) if (isMissing(arg)) needed.add(arg);
    for (const word of [...needed].sort((a, b) => a.id - b.id)) {
      const { op, args, raw } = word;
      for (const [index, arg] of args.entries()) this.push(arg).put(...(raw?.code[index] ?? []));
      if (op === 'select') this.code.put(Op.narrow, Op.select);
      else if (op === 'eq' || op === 'ult' || op === 'slt') this.code.put(Op[op], Op.widenSigned);
      else if (op !== 'raw' && op !== 'counter') this.code.put(Op[op]);
      this.release(args);
      this.define(word);
    }
  }

  private store({ args: [base], offset, width }: Of<'store'>, value: Word): void {
    this.push(base).put(Op.narrow);
    this.push(value).append(storeInstruction(offset, width));
  }

  /** Tries the window that served last time, and then all of them. A call would make V8 spill its registers. */
  private reach({ args: [address, when], access, size, hint, host }: Of<'reach'>, givingUp: Label): void {
    const { code } = this;
    const field = (op: number, offset: number): Bytes =>
      code.put(Op.get, LOCAL.window, op, 0).unsigned(WINDOWS[access] + offset);
    const branchIfOutside = (label: Label): void => {
      this.push(address);
      field(Op.load, WINDOW.start).put(Op.sub, Op.tee, LOCAL.offset);
      field(Op.load, WINDOW.length).put(Op.uge);
      this.branch('branchIf', label);
      if (size === 1) return;
      code.put(Op.get, LOCAL.offset, Op.constant).signed(BigInt(size)).put(Op.add);
      field(Op.load, WINDOW.length).put(Op.ugt);
      this.branch('branchIf', label);
    };
    if (when.known === undefined) {
      code.put(Op.constant).signed(BigInt(NOWHERE)).put(Op.set, LOCAL.offset);
      this.condition(when);
      this.open('if');
    }
    this.open('block', 'found');
    this.open('block', 'missed');
    this.int(0).put(Op.load32, 0).unsigned(hint).put(Op.set, LOCAL.window);
    branchIfOutside('missed');
    this.branch('branch', 'found');
    this.close();
    this.int(-WINDOW.bytes).put(Op.set, LOCAL.window);
    this.open('loop', 'next');
    code.put(Op.get, LOCAL.window);
    this.int(WINDOW.bytes).put(Op.add32, Op.tee, LOCAL.window);
    this.int(0).put(Op.load32, 0).unsigned(WINDOWS_END[access]).put(Op.ult32, Op.isZero32);
    this.branch('branchIf', givingUp);
    branchIfOutside('next');
    this.close();
    this.int(0).put(Op.get, LOCAL.window, Op.store32, 0).unsigned(hint);
    this.close();
    field(Op.load, WINDOW.host).put(Op.get, LOCAL.offset, Op.add, Op.set, LOCAL.offset);
    if (when.known === undefined) this.close();
    code.put(Op.get, LOCAL.offset);
    this.define(host);
  }
}
