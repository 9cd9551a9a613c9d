import type { Bits } from '../core/bits/bits.js';
import { constant } from '../core/bits/concrete.js';
import type { FloatWidth } from '../core/float-text.js';
import { RETURN_ADDRESS, STACK } from '../core/layout.js';
import type { Random } from '../core/random.js';
import { isAvx512Slot, RSP, SLOTS, type Slot, YMMS } from '../core/slots.js';
import type { EndState, Fold, StartState, State } from '../core/state.js';
import { NOTHING_UNDEFINED } from '../emulator/machine-state.js';
import { answersIn } from './calls/answers.js';
import { CallLog } from './calls/log.js';
import { judgeCalls } from './calls/same-calls.js';
import type { Claim, ClaimSide, Condition, Execution, Input } from './claim.js';
import type { Situation } from './contract/situations.js';
import { layoutOf, rangeAt } from './layout/blocks.js';
import { type Failure, type Obligations, obligationsOf } from './obligations.js';
import { memoryDiffers, type SymbolicSide } from './same-memory.js';
import { samenessOfTerms } from './same-pointers.js';
import { freeSlots, freeWidth, startingValue } from './start.js';
import type { StackPhase } from './symbolic/anchors.js';
import { Cells } from './symbolic/cells.js';
import { instructionsOf } from './symbolic/code.js';
import { Buffers } from './symbolic/contract/buffers.js';
import { explore, type LoopPolicy } from './symbolic/explore.js';
import { FIRST_ROUNDS, type OpenFold } from './symbolic/folds.js';
import { Guard } from './symbolic/guard.js';
import { copyOf, type Path, SymbolicMachine } from './symbolic/machine.js';
import type { View } from './symbolic/memory.js';
import type { OracleOptions } from './symbolic/oracle.js';
import type { Part } from './symbolic/pointers.js';
import type { Sample } from './symbolic/sample.js';
import { World } from './symbolic/world.js';
import type { Term } from './terms/index.js';

const FLOAT_ARITHMETIC =
  /^v?(?:h?add|h?sub|mul|div|min|max|r?sqrt|rcp|round|u?comi|cmp|cvtt?|fn?m\w+?)[sp]([sd])(?:2\w+)?$/;

const MOST_ROUNDS_ASSUMED = 1024;

/** Fixes the low bits of a register's or an argument's variable, or how far they are `from` another variable. */
export interface Pin {
  variable: string;
  width: number;
  from?: string;
  value: bigint;
}

/** Which of the inputs an attempt is about. */
export interface Scope {
  situation?: Situation;
  pins?: readonly Pin[];
  phase?: StackPhase;
  /** Whether signal handlers overwrite the stack below the red zone. They do under a contract. */
  signals?: boolean;
}

/** One symbolic run of a claim. Making it sets up the starting states; `run` follows the code. */
export class Attempt {
  readonly world: World;
  readonly machines: SymbolicMachine[];
  /** By side. */
  readonly calls: CallLog[];
  /** The slots that the claim looks at when the code has run. */
  readonly observed = new Set<Slot>();
  /** The variables of the registers and the arguments. */
  readonly variables: Term[] = [];
  /** By side, once the code has been followed, if every side finishes on some input. */
  executions: readonly Execution[] | undefined;
  /** The quantifiers of `assume` that are too long to write out. */
  readonly assumedFolds: OpenFold[] = [];
  private readonly slots: Map<Slot, Term>;
  private readonly args: Term[];
  private readonly starts: { state: State; view: View }[];

  constructor(
    readonly claim: Claim,
    deadline: number,
    readonly options: OracleOptions,
    {
      pins = [],
      phase,
      signals = Boolean(claim.buffers),
      situation = claim.buffers?.map((_, index) => index) ?? [],
    }: Scope = {},
  ) {
    const programs = claim.sides.map(({ program }) => program);
    this.world = new World(layoutOf(claim), deadline, options, phase);
    this.world.hasSignals = signals;
    const { terms, holdings } = this.world;
    const free = (name: string, width: number): Term => {
      const [variable, pin] = [terms.variable(name, width), pins.find((each) => each.variable === name)];
      this.variables.push(variable);
      return pin ? variable.insert(0, this.lowBits(pin.from, pin.width).add(pin.value)) : variable;
    };
    const mode = programs.some((program) => program.mode === 64) ? 64 : 32;
    const args = claim.args.map(({ name, width }, i) => free(`arg${i + 1}_${name}`, width));
    const narrowest = programs.some((program) => program.mode === 32) ? 32 : 64;
    const buffers = claim.buffers && new Buffers(this.world, claim.buffers, situation, narrowest, free);
    this.world.buffers = buffers;
    this.args = args.map((arg, i) => buffers?.pointerFor(i, arg.width) ?? arg);
    const startOf = (slot: Slot): Term =>
      buffers?.pointerFor(slot, slot.width) ??
      terms.of(startingValue(slot, mode, free(slot.name, freeWidth(slot, mode))));
    this.slots = new Map(freeSlots(mode).map((slot) => [slot, startOf(slot)]));
    for (const [i, variable] of this.variables.entries()) {
      const holding = claim.args[i]?.holding ?? 'anything';
      if (holding !== 'number') holdings.set(variable, holding);
    }
    this.machines = claim.sides.map((side, index) => this.prepare(side, index));
    this.calls = claim.sides.map(
      ({ callees = new Map() }, side) =>
        new CallLog(this.machines[side], { callees, hasSignature: Boolean(claim.frames?.[side]) }),
    );
    this.starts = this.machines.map((machine) => {
      const path = copyOf(machine.path, machine.path.guard);
      const view = { cells: path.cells, time: machine.memory.log.length };
      return { view, state: this.stateOf(machine, path, view, terms.constant(1, 1)) };
    });
    this.assume();
  }

  run(policyFor: (machine: SymbolicMachine, side: number) => LoopPolicy): Obligations {
    const { machines } = this;
    const ends = machines.map((machine, side) => explore(machine, policyFor(machine, side)));
    const obligations = this.judge(machines, ends, (fold, finished) => this.writeOut(fold, finished));
    // `assume` is written out as far as the code can have looked.
    const reach = Math.max(
      ...machines.map(({ accesses }) => accesses.uses.reduce((sum, { place }) => sum + place.size, 0)),
    );
    for (const fold of reach > FIRST_ROUNDS ? this.assumedFolds : []) {
      this.world.oracle.assume(this.world.folds.definition(fold, Math.min(reach, MOST_ROUNDS_ASSUMED)));
    }
    return obligations;
  }

  /** What breaks the claim when machines that began at this attempt's starts have come to `ends`. */
  judge(
    machines: readonly SymbolicMachine[],
    ends: readonly (Path | undefined)[],
    fold: (fold: Fold, finished: Term) => Bits,
  ): Obligations {
    const calls = judgeCalls(this.calls, samenessOfTerms(this.world), this.claim.memory !== undefined);
    return obligationsOf(machines, this.claim.buffers !== undefined, calls, (finished) =>
      ends.every((end) => end !== undefined)
        ? this.broken(machines, ends, finished, (each) => fold(each, finished))
        : [],
    );
  }

  startOf(side: number): State {
    return this.starts[side].state;
  }

  /** For a property, whose conditions compare no two sides' values. */
  conditionsOf(executions: readonly Execution[]): Condition[] {
    return this.claim.conditions(executions, this.args, (a, b) => a.eq(b));
  }

  /** Where a load by the claim, and not by the code, lands. */
  locate(
    { memory }: SymbolicMachine,
    address: Bits,
    size: number,
    when: Term = this.world.terms.constant(1, 1),
  ): Part[] {
    return memory.pointers.locate(memory.pointer(address), size, { when, roughly: when });
  }

  /** A quantifier's limits may themselves be limited by `assume`, so it stands as a variable until that is known. */
  private assume(): void {
    const { oracle, terms, folds, buffers } = this.world;
    const opened: OpenFold[] = [];
    const open = (fold: Fold): Bits => {
      const each = folds.open(fold);
      opened.push(each);
      return each.variable;
    };
    const starts = this.starts.map(({ state }) => ({ ...state, fold: open }));
    buffers?.measure(starts[0]);
    oracle.assume(terms.of(this.claim.assume(starts, this.args)));
    for (const fold of opened) {
      const rounds = folds.mostRounds(fold, terms.constant(1, 1));
      if (rounds === undefined) this.assumedFolds.push(fold);
      oracle.assume(folds.definition(fold, rounds ?? FIRST_ROUNDS));
    }
  }

  /** The inputs for which a quantifier is longer than can be written out are beyond the bound, as for a loop. */
  private writeOut(fold: Fold, finished: Term): Bits {
    const { folds } = this.world;
    const rounds = folds.mostRounds(fold, finished);
    const { value, isWhole } = folds.firstRounds(fold, rounds ?? FIRST_ROUNDS);
    if (rounds === undefined)
      this.machines[0].exitAnywhereIf(finished.and(isWhole.not()), { kind: 'cut', stuck: isWhole.like(0) });
    return value;
  }

  /** The variables that seem to hold floats: arguments by their type, vector registers by what the code does. */
  floats(): Map<Term, FloatWidth> {
    const { sides, args } = this.claim;
    const floats = new Map<Term, FloatWidth>();
    for (const [i, { float, width }] of args.entries()) if (float) floats.set(this.variables[i], width as FloatWidth);
    const mnemonics = sides.flatMap(({ program }) => instructionsOf(program).map(({ mnemonic }) => mnemonic));
    const precision = mnemonics.map((mnemonic) => FLOAT_ARITHMETIC.exec(mnemonic)?.[1]).find(Boolean);
    for (const variable of precision ? this.variables : []) {
      if (variable.width >= YMMS[0].width) floats.set(variable, precision === 's' ? 32 : 64);
    }
    return floats;
  }

  /** What a pin fixes. */
  quantity({ variable, width, from }: Omit<Pin, 'value'>): Term {
    return this.lowBits(variable, width).sub(this.lowBits(from, width));
  }

  private lowBits(name: string | undefined, width: number): Term {
    return this.variables.find((variable) => variable.name === name)?.low(width) ?? this.world.terms.constant(width, 0);
  }

  /**
   * The input that a sample stands for. `relevant` are variables to list even when zero, if the code reads them.
   * What the sample has not looked at of a buffer is zero, or else drawn from `random`.
   */
  inputOf(sample: Sample, relevant: ReadonlySet<Term> = new Set(), random?: Random): Input {
    const names = new Set([...relevant].map(({ name }) => name));
    const read = (slot: Slot): boolean =>
      names.has(slot.name) && this.machines.some(({ inputsRead }) => inputsRead.has(slot));
    // AVX-512's registers stay zero unless something has looked at them, so that any CPU can run the input.
    const slots = [...this.slots]
      .filter(([slot, term]) => !isAvx512Slot(slot) || sample.model.has(term))
      .map(([slot, term]): [Slot, bigint] => [slot, sample.value(term)]);
    const { anchors, layout, footprint, buffers } = this.world;
    const answers = answersIn(sample, this.calls);
    const shifts = anchors.shiftsIn(sample);
    const onStack = [...sample.memory('stack')].flatMap(([at, byte]): [bigint, number][] => {
      const side = layout.areas.findIndex((areas) => rangeAt(areas, at)?.kind === 'stack');
      return side < 0 ? [] : [[layout.place(side, at, shifts), byte]];
    });
    const memory = [...sample.memory('start'), ...onStack];
    return {
      shifts,
      answers,
      contents: buffers?.bytesIn(sample, (bytes) => {
        for (let at = 0; random && at < bytes.length; at++) bytes[at] = random.word();
      }),
      slots: new Map(slots.filter(([slot, value]) => value !== 0n || read(slot))),
      args: this.args.map((arg) => sample.value(arg)),
      memory: new Map(memory.filter(([, byte]) => byte !== 0 || footprint.touches.length > 0)),
    };
  }

  private prepare({ program, prepare }: ClaimSide, side: number): SymbolicMachine {
    const { mode } = program;
    const values: Bits[] = SLOTS.map(({ width, initial }) => constant(width, initial));
    for (const slot of freeSlots(mode)) values[slot.index] = startingValue(slot, mode, this.slots.get(slot) as Term);
    const guard = new Guard(this.world.terms.constant(1, 1));
    const path = { guard, values, masks: NOTHING_UNDEFINED.slice(), cells: new Cells() };
    const machine = new SymbolicMachine(side, this.world, path, this.claim.frames?.[side]);
    values[RSP.index] = machine.placed(STACK[mode].pointer);
    machine.store(values[RSP.index], machine.placed(RETURN_ADDRESS).low(mode));
    prepare(machine satisfies StartState, this.args);
    machine.inputs = path.values.slice();
    return machine;
  }

  /** `when` is the inputs for which the state is looked at. */
  private stateOf(machine: SymbolicMachine, path: Path, view: View, when: Term): EndState {
    const { memory } = machine;
    return {
      get: (slot) => path.values[slot.index],
      leftUndefined: (slot) => path.masks[slot.index],
      placed: (address) => machine.placed(address),
      stringLength: this.world.buffers?.stringLength.bind(this.world.buffers),
      load: (address, size) => memory.gather(view, this.locate(machine, address, size, when), size),
    };
  }

  private broken(
    machines: readonly SymbolicMachine[],
    ends: readonly Path[],
    finished: Term,
    fold: State['fold'],
  ): Failure[] {
    const { claim, world } = this;
    const sides = machines.map((machine, i): SymbolicSide & Execution => {
      const { program, memory } = machine;
      const views = { start: this.starts[i].view, end: { cells: ends[i].cells, time: memory.log.length } };
      const state = this.stateOf(machine, ends[i], views.end, finished);
      const get = (slot: Slot): Bits => {
        this.observed.add(slot);
        return state.get(slot);
      };
      return {
        program,
        memory,
        views,
        start: { ...this.starts[i].state, fold },
        end: { ...state, get, fold },
        returned: machine.returned,
      };
    });
    this.executions = sides;
    const same = samenessOfTerms(world);
    const broken = claim
      .conditions(sides, this.args, same)
      .map(({ name, holds }) => ({ name, when: world.terms.of(holds).not() }));
    if (claim.memory && sides.length === 2) {
      broken.push({ name: 'memory', when: memoryDiffers(world, sides, claim.memory.scratch, same) });
    }
    return broken.filter(({ when }) => when.known !== 0n);
  }
}
