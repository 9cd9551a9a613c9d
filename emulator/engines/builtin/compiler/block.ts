// Plans the code of one block. It reads the frame as it goes and writes it only at its end, so giving up needs no more
// than taking back its stores.
import type { Slot } from '../../../../core/slots.js';
import type { Word } from '../../../../core/wasm/words.js';
import { loaded } from './instructions.js';
import { HOMES, lossOf, NOTE_BITS, type Notes, piecesOf, SHADOW_DISTANCE, taintsOf } from './layout.js';
import { Lowering } from './lowering.js';
import type { Piece } from './registers.js';
import type { Traced } from './traced.js';
import type { Effect, Tracer } from './tracer.js';

export type Step =
  | { kind: 'give-up'; args: [condition: Word] }
  /** Computes words now, before the memory that they come from changes. */
  | { kind: 'compute'; args: Word[] }
  /** Finds where in our memory an access lies, or gives up. */
  | {
      kind: 'reach';
      args: [address: Word, when: Word];
      access: 'read' | 'write';
      size: number;
      hint: number;
      host: Word;
    }
  /** With a third argument, that is put back if the block gives up later. */
  | { kind: 'store'; args: [base: Word, value: Word, old?: Word]; offset: number; width: number };

type Store = Extract<Step, { kind: 'store' }>;

export interface Plan {
  steps: Step[];
  jump: { condition: Word; target: Word } | undefined;
}

export interface Setting {
  notes: Notes;
  /** Whether any memory is undefined. */
  shadowed: boolean;
  /** The flags that the next block may read. A wrong guess costs time, and nothing else. */
  wanted: ReadonlySet<Slot>;
}

const MOST_SAVED_FOR_A_FLAG = 3;

function store(base: Word, offset: number, width: number, value: Word, old?: Word): Store {
  return { kind: 'store', args: old ? [base, value, old] : [base, value], offset, width };
}

/** Most flags get a constant note, and two neighbours can be stored as one. */
function withConstantsPaired(commits: readonly Store[]): Store[] {
  const paired: Store[] = [];
  const isConstant = (step: Store | undefined): step is Store => step?.width === 32 && step.args[1].known !== undefined;
  for (const step of commits.toSorted((a, b) => a.offset - b.offset)) {
    const last = paired.at(-1);
    if (isConstant(last) && isConstant(step) && last.offset + 4 === step.offset) {
      paired[paired.length - 1] = store(last.args[0], last.offset, 64, step.args[1].shl(32).or(last.args[1]));
    } else paired.push(step);
  }
  return paired;
}

class Planner {
  private readonly steps: Step[] = [];
  private readonly commits: Store[] = [];
  private readonly lowering = new Lowering();
  private readonly zero = this.lowering.kernel.of(0);
  private readonly saved = new Map<Traced, number>();

  constructor(
    private readonly tracer: Tracer,
    private readonly setting: Setting,
  ) {}

  plan(): Plan {
    const { tracer, lowering, steps, commits } = this;
    const pieces = [...tracer.registers.pieces.values()].flat();
    for (const [flag, cell] of tracer.inputs) lowering.bind(cell, loaded(this.zero, HOMES[flag.index], cell.width));
    for (const { slot, low, input, inputMask } of pieces) {
      lowering.bind(input, loaded(this.zero, HOMES[slot.index] + low / 8, input.width));
      for (const part of inputMask.parts) lowering.bind(part, this.zero);
    }
    this.followTaints(pieces);
    for (const [index, effect] of tracer.effects.entries()) this.perform(effect, index === tracer.effects.length - 1);
    const jump = tracer.jumped && {
      condition: lowering.word(tracer.jumped.condition),
      target: lowering.word(tracer.jumped.target),
    };
    for (const { slot, index, low, value, note } of pieces) {
      if (note === 0) this.commit(HOMES[slot.index] + low / 8, value);
      else if (note) this.commit(lossOf(slot, index), value.lift(32, BigInt(note)));
    }
    const unwanted = [...tracer.outputs].filter(([flag]) => !this.setting.wanted.has(flag));
    for (const [flag, cell] of tracer.outputs) if (this.setting.wanted.has(flag)) this.commit(HOMES[flag.index], cell);
    const ending = jump ? [jump.condition, jump.target] : [];
    const atHand = new Set([...steps, ...commits].flatMap(({ args }) => args as Word[]).concat(ending));
    for (const word of atHand) for (const arg of word.args) atHand.add(arg);
    for (const [slot, cell] of unwanted) this.commit(HOMES[slot.index], this.deferred(slot, cell, atHand) ?? cell);
    steps.push(
      { kind: 'compute', args: [...commits.flatMap(({ args }) => args as Word[]), ...ending] },
      ...withConstantsPaired(commits),
    );
    return { steps, jump };
  }

  /** One test shows that all the pieces that anything depends on are defined. */
  private followTaints(pieces: readonly Piece[]): void {
    const { effects, outputs, jumped } = this.tracer;
    const needed = new Set([
      ...effects.flatMap((each) =>
        each.kind === 'give-up' ? each.condition : [each.address, each.when, ...each.pieces],
      ),
      ...outputs.values(),
      ...(jumped ? [jumped.condition, jumped.target] : []),
      ...pieces.flatMap(({ note, value }) => (note === 0 ? value : [])),
    ]);
    for (const { args } of needed) for (const arg of args) needed.add(arg);
    const words = new Map<number, Record<'used' | 'cleared' | 'lost', bigint>>();
    for (const { slot, index, input, inputMask, note } of pieces) {
      const { address, shift } = taintsOf(slot);
      const bits = words.get(address) ?? { used: 0n, cleared: 0n, lost: 0n };
      const bit = 1n << BigInt(shift + index);
      if ([input, ...inputMask.parts].some((leaf) => needed.has(leaf))) bits.used |= bit;
      else if (note === 0) bits.cleared |= bit;
      if (note) bits.lost |= bit;
      words.set(address, bits);
    }
    let tainted = this.zero;
    for (const [address, { used, cleared, lost }] of words) {
      const word = loaded(this.zero, address, 64);
      tainted = tainted.or(word.and(used));
      if (cleared || lost) this.commits.push(store(this.zero, address, 64, word.and(~cleared).or(lost)));
    }
    this.giveUpIf(tainted.eq(0).xor(1));
  }

  private giveUpIf(condition: Word): void {
    if (condition.known !== 0n) this.steps.push({ kind: 'give-up', args: [condition] });
  }

  private perform(effect: Effect, isLast: boolean): void {
    const { lowering, steps, setting } = this;
    if (effect.kind === 'give-up') {
      this.giveUpIf(lowering.word(effect.condition));
      return;
    }
    const { kind: access, size, pieces } = effect;
    const host = lowering.kernel.fresh(32);
    const args: [Word, Word] = [lowering.word(effect.address), lowering.word(effect.when)];
    steps.push({ kind: 'reach', args, access, size, hint: setting.notes.newHint(), host });
    const shadow = host.add(loaded(this.zero, SHADOW_DISTANCE, 32));
    const overwrite = (base: Word, offset: number, width: number, value: Word): void => {
      steps.push(store(base, offset, width, value, isLast ? undefined : loaded(base, offset, width)));
    };
    for (const [index, { low, width }] of piecesOf(8 * size)
      .slice(0, pieces.length)
      .entries()) {
      const offset = low / 8;
      if (access === 'write') overwrite(host, offset, width, lowering.word(pieces[index]));
      else {
        lowering.bind(pieces[index], loaded(host, offset, width));
        steps.push({ kind: 'compute', args: [loaded(host, offset, width)] });
      }
      for (let done = 0; setting.shadowed && done < width; done += 64) {
        const [at, part] = [offset + done / 8, Math.min(width, 64)];
        if (access === 'write') overwrite(shadow, at, part, this.zero);
        else this.giveUpIf(loaded(shadow, at, part).eq(0).xor(1));
      }
    }
  }

  private commit(address: number, value: Traced): void {
    this.commits.push(store(this.zero, address, value.width, this.lowering.word(value)));
  }

  /** A note from which the flag can be worked out later, if saving what that takes is cheap. */
  private deferred(slot: Slot, cell: Traced, atHand: ReadonlySet<Word>): Traced | undefined {
    const { lowering, saved, setting } = this;
    if (cell.known !== undefined) return undefined;
    const sources: Traced[] = [];
    const below = new Set([cell]);
    for (const value of below) {
      if (value.known !== undefined) continue;
      if (
        value.op === 'input' ||
        lowering.done.get(value)?.every((word) => word.known !== undefined || atHand.has(word))
      )
        sources.push(value);
      else if (value.fromVector || value.isDoubtful) return undefined;
      else for (const arg of value.args) below.add(arg);
    }
    // A flag that may keep its old note cannot wait: the values behind that note would be overwritten.
    const mayKeepNote = this.tracer.inputs.has(slot) && cell.op === 'ite';
    if (mayKeepNote || sources.length > MOST_SAVED_FOR_A_FLAG) return undefined;
    for (const source of sources.filter((each) => !saved.has(each))) {
      const words = lowering.limbs(source);
      const address = setting.notes.newSaved(8 * words.length);
      if (address === undefined) return undefined;
      saved.set(source, address);
      this.commits.push(...words.map((word, i) => store(this.zero, address + 8 * i, 64, word)));
    }
    return cell.lift(1 + NOTE_BITS, BigInt(2 * setting.notes.add({ kind: 'deferred', cell, saved })));
  }
}

export function planBlock(tracer: Tracer, setting: Setting): Plan {
  return new Planner(tracer, setting).plan();
}
