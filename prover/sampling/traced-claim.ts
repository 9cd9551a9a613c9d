// The claim's own functions, compiled. That works as far as they keep to registers, arguments on the stack, and a fixed
// number of elements.
import type { Bits } from '../../core/bits/bits.js';
import { allOf } from '../../core/bits/combine.js';
import { constant, FALSE, TRUE } from '../../core/bits/concrete.js';
import { STACK } from '../../core/layout.js';
import type { Program } from '../../core/program.js';
import { RSP, SLOTS, type Slot } from '../../core/slots.js';
import { Formula } from '../../emulator/engines/builtin/compiler/formula.js';
import { bytesOfSlot, HOMES, isFlag, taintsOf } from '../../emulator/engines/builtin/compiler/layout.js';
import type { Traced } from '../../emulator/engines/builtin/compiler/traced.js';
import type { Shape } from '../claim.js';
import type { Sameness } from '../sameness.js';
import { startingValue } from '../start.js';
import { ownRanges } from '../symbolic/address-space.js';
import type { Draft, Variable } from './draft.js';
import { Fetches, type FetchFinal } from './fetches.js';
import { type Limit, limitsOf } from './limits.js';
import { TracedState } from './traced-state.js';

/** The words of a buffer's shape on the board, in this order. */
export const SHAPE_BYTES = 32;

/** A store of `prepare` to the stack. Its bytes are on the board. */
export interface StackStore {
  address: number;
  at: number;
  size: number;
}

/** Nothing if it throws. Whatever is wrong with the claim shows again on numbers. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function conjunctsOf(condition: Traced): Traced[] {
  const all = new Set([condition]);
  for (const each of all) if (each.op === 'and') for (const arg of each.args) all.add(arg);
  return [...all].filter(({ op }) => op !== 'and');
}

/** Two equal numbers may still point to different things, if they point into the sides' own data. */
function plainlySame(program: Program): Sameness {
  const own = ownRanges(program);
  const [start, end] = [own[0]?.start ?? 0n, own.at(-1)?.end ?? 0n];
  const isElsewhere = (word: Bits): Bits => word.sub(start).ugt(end - start);
  return (a, b) => allOf([a.eq(b), ...(a.width % program.mode === 0 ? a.lanes(program.mode).map(isElsewhere) : [])]);
}

export class TracedClaim {
  /** Writes each side's first frame, the shapes and the limits. It says what it can of `assume`. */
  prepare: () => 'passes' | 'fails' | 'unknown' = () => 'unknown';
  /** Whether `assume` or a shape, and whether a condition, depends on what is in a buffer. */
  readsContents = false;
  comparesContents = false;
  /** Whether `prepare` gives the right shapes; the right frames; and both of those, and all of `assume`. */
  knowsShapes = false;
  knowsStarts = false;
  isExact = false;
  /** Whether the conditions surely hold of the last frames. Each has whether its side returned in `returned`. */
  holds: ((fetchFinal?: FetchFinal) => boolean) | undefined;
  readonly shapes: number;
  readonly returned: number;
  stackStores: StackStore[][] = [];
  limits: Limit[] = [];
  /** The numbers that `assume` mentions. */
  constants: bigint[] = [];
  /** The slots that `prepare` or `assume` uses, and those that the conditions do. */
  private read: number[] | undefined;
  readonly prepared = new Set<Slot>();
  readonly observed = new Set<Slot>();

  /** The slots that the code mentions, or `assume` or a buffer depends on. `prepare` leaves the others in the frames alone. */
  varying: Variable[];

  constructor(
    private readonly draft: Draft,
    mentioned: ReadonlySet<Slot>,
  ) {
    this.shapes = draft.reserve(SHAPE_BYTES * draft.pointers.length);
    this.returned = draft.reserve(16);
    this.varying = draft.slots.filter((each) => mentioned.has(each.slot as Slot) || draft.pointers.includes(each));
    attempt(() => this.traceStart());
    const isTraced = attempt(() => {
      this.holds = this.traceConditions();
      return true;
    });
    if (!isTraced) for (const slot of SLOTS) this.observed.add(slot);
  }

  /** False for a variable that `given` overrides. */
  isFree({ at, size }: Variable): boolean {
    return this.read?.some((address) => address >= (at & ~7) && address < at + size) ?? true;
  }

  private argumentsIn(formula: Formula): Bits[] {
    return this.draft.args.map(({ at, width }) => formula.input(at, width));
  }

  private traceStart(): void {
    const { draft } = this;
    const { claim } = draft;
    const formula = new Formula();
    const { graph } = formula;
    const fetches = new Fetches(formula, draft);
    const args = this.argumentsIn(formula);
    const starts = claim.sides.map(({ program: { mode }, prepare }) => {
      const state = new TracedState(
        formula,
        (slot) => {
          if (slot === RSP) return constant(64, STACK[mode].pointer);
          if (!draft.isFree(slot, mode)) return constant(slot.width, slot.initial);
          return startingValue(
            slot,
            mode,
            isFlag(slot) ? flagIn(formula, 0, slot).low(1) : formula.input(HOMES[slot.index], slot.width),
          );
        },
        (address, size) => fetches.load(address, size, undefined),
      );
      prepare(state, args);
      return state;
    });
    const shapes = (claim.buffers ?? []).map(({ shape }) =>
      shape === 'string' ? [] : attempt(() => shapeWords(shape(starts[0]))),
    );
    const assumed = attempt(() => conjunctsOf(graph.adopt(claim.assume(starts, args))));
    const isSure = (value: Bits): boolean => !graph.adopt(value).isDoubtful;
    const sure = assumed?.filter(isSure) ?? [];
    const fetch = fetches.compile();
    this.readsContents = !fetches.isEmpty;
    shapes.forEach((words, i) => {
      for (const [k, word] of (words ?? []).entries()) formula.output(this.shapes + SHAPE_BYTES * i + 8 * k, word);
    });
    const deciding = [...(assumed ?? []), ...shapes.flatMap((words) => words ?? [])];
    const read = formula.addressesBelow(deciding);
    const isRead = ({ at, size }: Variable): boolean =>
      read.some((address) => address >= (at & ~7) && address < at + size);
    this.varying = draft.slots.filter((each) => this.varying.includes(each) || isRead(each));
    this.constants = formula
      .below(deciding)
      .flatMap(({ known, width }) => (known === undefined ? [] : BigInt.asIntN(width, known)));
    let knowsStarts = true;
    const stackStores = starts.map((state, side) => {
      const { start, end } = STACK[claim.sides[side].program.mode];
      for (const slot of state.values.keys()) this.prepared.add(slot);
      for (const { slot } of this.varying) if (slot) state.get(slot);
      for (const [slot, value] of state.values) {
        formula.output(draft.starts[side] + HOMES[slot.index], value, 8 * bytesOfSlot(slot));
        knowsStarts &&= isSure(value);
      }
      return state.stores.flatMap(({ address: { known }, value }) => {
        knowsStarts &&= known !== undefined && known >= start && known < end && isSure(value);
        if (!knowsStarts) return [];
        const at = draft.reserve(value.width / 8);
        formula.output(at, value);
        return { address: Number(known), at, size: value.width / 8 };
      });
    });
    const limits = limitsOf(sure, formula, draft);
    const run = formula.compile(draft.board, allOf(sure));
    this.prepare = (): ReturnType<TracedClaim['prepare']> => {
      const isWhole = fetch();
      const passes = run() === 1;
      return isWhole ? (passes ? 'passes' : 'fails') : 'unknown';
    };
    this.read = formula.addressesBelow(
      starts.flatMap(({ values, stores }) => [...values.values(), ...stores.map(({ value }) => value)]),
    );
    this.knowsShapes = shapes.every((words) => words?.every(isSure));
    [this.knowsStarts, this.stackStores, this.limits] = [knowsStarts, stackStores, limits];
    this.isExact = knowsStarts && this.knowsShapes && assumed?.length === sure.length;
  }

  private traceConditions(): TracedClaim['holds'] {
    const { draft } = this;
    const formula = new Formula();
    let isDefined: Bits = TRUE;
    const fetches = new Fetches(formula, draft);
    const stateIn = (frame: number, side?: number): TracedState =>
      new TracedState(
        formula,
        (slot) => {
          const { index, width } = slot;
          const cell = isFlag(slot) ? flagIn(formula, frame, slot) : undefined;
          const taints = taintsOf(slot);
          const isTainted = cell
            ? cell.ugt(1)
            : formula
                .input(frame + taints.address, 64)
                .extract(taints.shift, 4)
                .ne(0);
          this.observed.add(slot);
          isDefined = isDefined.and(isTainted.not());
          return cell?.low(1) ?? formula.input(frame + HOMES[index], width);
        },
        (address, size) => fetches.load(address, size, side),
      );
    const executions = draft.claim.sides.map((_, side) => {
      const end = stateIn(draft.ends[side], side);
      // It has to be defined even if only its mask is asked for.
      end.leftUndefined = (slot): Bits => end.get(slot).like(0);
      return { start: stateIn(draft.starts[side]), end, returned: formula.input(this.returned + 8 * side, 1) };
    });
    const conditions = draft.claim.conditions(
      executions,
      this.argumentsIn(formula),
      plainlySame(draft.claim.sides[0].program),
    );
    const all = formula.graph.adopt(allOf(conditions.map(({ holds }) => holds)));
    if (all.isDoubtful) return undefined;
    const fetch = fetches.compile();
    const run = formula.compile(draft.board, isDefined.select(all, FALSE));
    this.comparesContents = !fetches.isEmpty;
    return (fetchFinal) => fetch(fetchFinal) && run() === 1;
  }
}

function flagIn(formula: Formula, frame: number, { index }: Slot): Bits {
  const address = frame + HOMES[index];
  return formula.input(address & ~7, 64).extract(8 * (address & 7), 32);
}

function shapeWords({ count, rows, stride, valid }: Shape): Bits[] {
  return [count, rows, stride, valid];
}
