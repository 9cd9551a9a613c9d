// One run among those that together cover all the inputs of a ledger. Where the counters leave a question open, the run
// goes on with one answer, and the other is put by for a run of its own.
import { bitLength } from '../../core/bits/operations.js';
import type { AddressRange } from '../../core/program.js';
import { Form } from '../counters/form.js';
import { hullOf, intersection, type Literal, sizeOf } from '../counters/intervals.js';
import { type Ledger, opposite } from '../counters/ledger.js';
import type { Block } from '../layout/blocks.js';
import type { SymbolicMachine } from '../symbolic/machine.js';
import type { Located } from '../symbolic/pointers.js';
import type { Steering } from '../symbolic/steering.js';
import type { Term } from '../terms/index.js';
import type { Setting } from './setting.js';
import { Simplifier } from './simplify.js';

/** Two addresses at most this far apart, in at most so many ways, get a case for each distance. */
const NEAR = 256n;
const EVERYWHERE = 1n << 64n;
const MOST_DISTANCES = 130n;
const READ_THROUGH: ReadonlySet<string> = new Set('add sub mul not concat sext extract udiv urem'.split(' '));

interface Landmark {
  form: Form;
  address: Term;
}

/** Thrown on finding that the frame is rounded to a greater alignment than the stack is known to have. */
export class Realigned {
  constructor(readonly alignment: bigint) {}
}

/** What keeps track of the arrays on the stack. */
export interface FrameArrays {
  readonly blocks: readonly Block[];
  noteStore(current: Case, machine: SymbolicMachine, nominal: Term): void;
  relocate(current: Case, side: number, place: Located): Located;
}

export class Case implements Steering {
  /** How many times it has been split. */
  splits = 0;
  /** The conditions on the input alone by which one of two counts has been chosen, each the way that it holds. */
  readonly choices = new Set<Term>();
  private readonly landmarks = new Map<Block | undefined, Landmark[]>();
  private readonly resolved = new Set<Term>();
  private simplifier: Simplifier | undefined;

  /** `others` receives the halves that are put by. With `splitsData`, branches on data are split too, and not merged. */
  constructor(
    private readonly setting: Setting,
    public ledger: Ledger,
    private readonly others: Ledger[],
    private readonly splitsData: boolean,
    /** Told before a question is found to be open. It may throw, to abandon the run. */
    private readonly onDoubt: () => void,
    private readonly arrays: FrameArrays | undefined,
  ) {}

  settle(condition: Term): Term {
    if (condition.known !== undefined) return condition;
    if (!this.splitsData && this.setting.isData(condition)) {
      if (this.simplifier?.ledger !== this.ledger) this.simplifier = new Simplifier(this.setting, this.ledger);
      return this.simplifier.simplify(condition);
    }
    return condition.like(Number(this.decide(condition)));
  }

  proves(condition: Term): boolean {
    if (!this.splitsData && this.setting.isData(condition)) return false;
    if (this.ledger.truth(condition) === undefined) this.onDoubt();
    return this.ledger.proves(condition);
  }

  smallValue(value: Term): bigint | undefined {
    return this.distance(() => this.ledger.read.signed(value), NEAR);
  }

  range(value: Term): AddressRange {
    const [start, last] = this.ledger.range(this.ledger.read.unsigned(value));
    return { start, end: last + 1n };
  }

  align(block: Block | undefined, address: Term): Term {
    if (address.known !== undefined || this.setting.isData(address)) return address;
    this.resolve(address);
    const form = (): Form => this.ledger.read.congruent(address);
    if (block?.kind === 'stack') return this.alignFrame(address, form);
    const landmarks = this.landmarks.get(block) ?? [];
    const near = (reach?: bigint): Term | undefined => {
      for (const landmark of landmarks.filter((each) => each.address.width === address.width)) {
        const distance = this.distance(() => form().minus(landmark.form), reach);
        if (distance !== undefined) return landmark.address.add(distance);
      }
      return undefined;
    };
    const known = near();
    const fixed = known ? undefined : block && this.fromStart(block, address, form);
    // An address that is fixed is not worth a case for each round, but may be for each way the buffer is aligned.
    const isWorthCases = !fixed || landmarks.every((each) => this.setting.isFixedForm(each.form));
    const aligned = known ?? (isWorthCases ? near(NEAR) : undefined);
    if (!aligned) this.landmarks.set(block, [...landmarks, { form: form(), address: fixed || address }]);
    return aligned ?? (fixed || address);
  }

  noteStore(machine: SymbolicMachine, address: Term): void {
    const { arrays } = this;
    const { world } = this.setting;
    const anchored = arrays && !this.setting.isData(address) ? world.anchors.split(address) : undefined;
    if (anchored?.block.kind === 'stack') arrays?.noteStore(this, machine, anchored.nominal);
  }

  relocate(side: number, place: Located): Located {
    return this.arrays?.relocate(this, side, place) ?? place;
  }

  /** Splits the case until no choice is left in the arithmetic of a term. */
  resolve(term: Term): void {
    if (term.args.length === 0 || this.resolved.has(term) || this.setting.atoms.isWhole(term)) return;
    this.resolved.add(term);
    if (term.width === 1 && term.op !== 'extract') this.decide(term);
    else if (term.op === 'ite') this.resolve(term.args[this.choose(term.args[0]) ? 1 : 2]);
    else if (READ_THROUGH.has(term.op)) for (const arg of term.args) this.resolve(arg);
  }

  private choose(condition: Term): boolean {
    const { setting } = this;
    const truth = this.decide(condition);
    if (setting.isFixed(condition) && !setting.isData(condition) && setting.root.truth(condition) === undefined)
      this.choices.add(truth ? condition : condition.not());
    return truth;
  }

  private decide(condition: Term): boolean {
    for (;;) {
      const truth = this.ledger.truth(condition);
      if (truth !== undefined) return truth;
      const open = this.ledger.openPartOf(condition);
      const before = this.ledger;
      // A mask for the last few elements is made by a shift, which is a number once each amount has a case.
      for (const amount of this.setting.shiftAmountsIn(open))
        this.distance(() => this.ledger.read.unsigned(amount), NEAR);
      if (this.ledger === before) this.resolveOperands(open);
      if (this.ledger === before) this.split(open, this.ledger.read.literal(open));
    }
  }

  private resolveOperands({ args }: Term): void {
    for (const arg of args) {
      if (arg.width === 1) this.resolveOperands(arg);
      else if (!this.setting.isData(arg)) this.resolve(arg);
    }
  }

  /** Goes on with the half that has more inputs, which is the one that goes round a loop again. */
  private split(fact: Term | Literal, literal: Literal | undefined): void {
    this.onDoubt();
    const possible = literal ? this.ledger.valuesOf(literal.form) : [];
    const isSmaller = literal && 2n * sizeOf(intersection(possible, literal.values)) < sizeOf(possible);
    const [first, second] = isSmaller ? [opposite(fact), fact] : [fact, opposite(fact)];
    this.others.push(this.ledger.assuming(second));
    this.ledger = this.ledger.assuming(first);
    this.splits++;
  }

  /** The value of a form, if it has just one, or else few enough within `reach` of zero to take them in turn. */
  private distance(current: () => Form, reach?: bigint): bigint | undefined {
    for (;;) {
      const form = current();
      const [low, high] = this.ledger.range(form);
      if (low === high) return low;
      const { unit } = form.primitive;
      const values = this.ledger.valuesOf(unit);
      if (reach === undefined || low > reach || high < -reach || sizeOf(values) > MOST_DISTANCES) return undefined;
      const [least, most] = hullOf(values);
      const lower: Literal = { form: unit, values: [[least, least + (most - least) / 2n]] };
      this.split(lower, lower);
    }
  }

  /** Words of the frame are cells, so each place that one can have gets a case, unless it may be in an array. */
  private alignFrame(address: Term, form: () => Form): Term {
    const { atoms, world } = this.setting;
    const moving = form().parts.filter(([atom]) => atoms.leavesOf(atom).every((leaf) => world.anchors.isPlaced(leaf)));
    const [low, high] = new Form(moving, 0n).extremes;
    if (low < high) throw new Realigned(1n << BigInt(bitLength(high - low)));
    const place = this.distance(form, this.arrays?.blocks.length ? undefined : EVERYWHERE);
    return place === undefined ? address : address.like(place);
  }

  /** Addresses in a buffer are real, and in any other block nominal. */
  private fromStart(block: Block, address: Term, form: () => Form): Term | undefined {
    const nominal = address.like(block.start);
    const start = block.kind === 'buffer' ? this.setting.world.anchors.placed({ block, nominal }) : nominal;
    const distance = this.distance(() => form().minus(this.ledger.read.congruent(start)));
    return distance === undefined ? undefined : start.add(distance);
  }
}
