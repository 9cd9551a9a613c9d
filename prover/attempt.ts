import type { Bits } from '../core/bits/bits.js';
import { constant } from '../core/bits/concrete.js';
import type { FloatWidth } from '../core/float-text.js';
import { RETURN_ADDRESS, STACK } from '../core/layout.js';
import { isAvx512Slot, RSP, SLOTS, type Slot, YMMS } from '../core/slots.js';
import type { EndState, StartState, State } from '../core/state.js';
import type { Fault } from '../emulator/machine.js';
import { NOTHING_UNDEFINED } from '../emulator/machine-state.js';
import type { Claim, ClaimSide, Execution, Input } from './claim.js';
import { layoutOf, rangeAt } from './layout/blocks.js';
import { memoryDiffers, type SymbolicSide } from './same-memory.js';
import { samenessOfTerms } from './same-pointers.js';
import { freeSlots, freeWidth, startingValue } from './start.js';
import { Cells } from './symbolic/cells.js';
import { instructionsOf } from './symbolic/code.js';
import { explore, type LoopPolicy } from './symbolic/explore.js';
import { Guard } from './symbolic/guard.js';
import { copyOf, type Exit, type Path, SymbolicMachine } from './symbolic/machine.js';
import type { View } from './symbolic/memory.js';
import type { OracleOptions } from './symbolic/oracle.js';
import type { Sample } from './symbolic/sample.js';
import { World } from './symbolic/world.js';
import type { Term } from './terms/index.js';

const FLOAT_ARITHMETIC =
  /^v?(?:h?add|h?sub|mul|div|min|max|r?sqrt|rcp|round|u?comi|cmp|cvtt?|fn?m\w+?)[sp]([sd])(?:2\w+)?$/;

/** Fixes the low bits of a register's or an argument's variable, or how far they are `from` another variable. */
export interface Pin {
  variable: string;
  width: number;
  from?: string;
  value: bigint;
}

/** A claim as conditions on the input. */
export interface Obligations {
  /** Every side finishes or faults, and the claim is broken. */
  violation: Term;
  /** The parts of `violation`, by the names that a report gives them. */
  failures: { name: string; when: Term }[];
  /** Every side finishes or faults. */
  settled: Term;
  unrunnable: Term;
  lost: { reason: string; when: Term }[];
  /** Some side passes the loop bound. */
  cut: Term;
  /** By side: it never ends, and the other side does. */
  endless: Term[];
}

/** One symbolic run of a claim. Making it sets up the starting states; `run` follows the code. */
export class Attempt {
  readonly world: World;
  readonly machines: SymbolicMachine[];
  /** The slots that the claim looks at when the code has run. */
  readonly observed = new Set<Slot>();
  /** The variables of the registers and the arguments. */
  readonly variables: Term[] = [];
  private readonly slots: Map<Slot, Term>;
  private readonly args: Term[];
  private readonly starts: { state: State; view: View }[];

  constructor(
    readonly claim: Claim,
    deadline: number,
    options: OracleOptions,
    pins: readonly Pin[] = [],
  ) {
    const programs = claim.sides.map(({ program }) => program);
    this.world = new World(layoutOf(claim), deadline, options);
    const { terms, oracle } = this.world;
    const free = (name: string, width: number): Term => {
      const [variable, pin] = [terms.variable(name, width), pins.find((each) => each.variable === name)];
      this.variables.push(variable);
      return pin ? variable.insert(0, this.lowBits(pin.from, pin.width).add(pin.value)) : variable;
    };
    const mode = programs.some((program) => program.mode === 64) ? 64 : 32;
    this.args = claim.args.map(({ name, width }, i) => free(`arg${i + 1}_${name}`, width));
    this.slots = new Map(
      freeSlots(mode).map((slot) => [
        slot,
        terms.of(startingValue(slot, mode, free(slot.name, freeWidth(slot, mode)))),
      ]),
    );
    this.machines = claim.sides.map((side, index) => this.prepare(side, index));
    this.starts = this.machines.map((machine) => {
      const path = copyOf(machine.path, machine.path.guard);
      const view = { cells: path.cells, time: machine.memory.log.length };
      return { view, state: this.stateOf(machine, path, view, terms.constant(1, 1)) };
    });
    const starts = this.starts.map(({ state }) => state);
    oracle.assume(terms.of(claim.assume(starts, this.args)));
  }

  run(policyFor: (machine: SymbolicMachine, side: number) => LoopPolicy): Obligations {
    const { machines, world } = this;
    const ends = machines.map((machine, side) => explore(machine, policyFor(machine, side)));
    const never = world.terms.constant(1, 0);
    const any = (conditions: Term[]): Term => conditions.reduce((some, condition) => some.or(condition), never);
    const exiting = (machine: SymbolicMachine, matches: (exit: Exit) => boolean): Term =>
      any(machine.exits.filter(matches).map(({ when }) => when));
    const byKind = (kind: Exit['kind']): Term => any(machines.map((m) => exiting(m, (exit) => exit.kind === kind)));
    const exits = machines.flatMap((machine) => machine.exits);

    const done = machines.map((machine) => exiting(machine, ({ kind }) => kind !== 'fault').not());
    const settled = done.reduce((all, each) => all.and(each));
    const faults = new Set(exits.flatMap((exit): Fault[] => (exit.kind === 'fault' ? [exit.fault] : [])));
    const faultsDiffer = [...faults].map((fault) => {
      const [a, b] = machines.map((m) => exiting(m, (exit) => exit.kind === 'fault' && exit.fault === fault));
      return a.xor(b ?? never);
    });
    const finished = machines.map(({ running }) => running).reduce((all, each) => all.and(each));
    const broken = ends.every((end) => end !== undefined) ? this.broken(ends, finished) : [];
    const unlike = settled.and(any(faultsDiffer));
    return {
      violation: unlike.or(finished.and(any(broken.map(({ when }) => when)))),
      failures: [
        { name: 'fault', when: unlike },
        ...broken.map(({ name, when }) => ({ name, when: finished.and(when) })),
      ],
      settled,
      unrunnable: byKind('unrunnable'),
      lost: exits.flatMap((exit) => (exit.kind === 'lost' ? exit : [])),
      cut: byKind('cut'),
      endless: machines.map(({ exits: own }, side) =>
        any(own.map((exit) => (exit.kind === 'cut' ? exit.when.and(exit.stuck) : never))).and(done[1 - side] ?? 1),
      ),
    };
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

  /** The input that a sample stands for. `relevant` are variables to list even when zero, if the code reads them. */
  inputOf(sample: Sample, relevant: ReadonlySet<Term> = new Set()): Input {
    const names = new Set([...relevant].map(({ name }) => name));
    const read = (slot: Slot): boolean =>
      names.has(slot.name) && this.machines.some(({ inputsRead }) => inputsRead.has(slot));
    // AVX-512's registers stay zero unless something has looked at them, so that any CPU can run the input.
    const slots = [...this.slots]
      .filter(([slot, term]) => !isAvx512Slot(slot) || sample.model.has(term))
      .map(([slot, term]): [Slot, bigint] => [slot, sample.value(term)]);
    const { anchors, layout, footprint } = this.world;
    const shifts = anchors.shiftsIn(sample);
    const onStack = [...sample.memory('stack')].flatMap(([at, byte]): [bigint, number][] => {
      const side = layout.areas.findIndex((areas) => rangeAt(areas, at)?.kind === 'stack');
      return side < 0 ? [] : [[layout.place(side, at, shifts), byte]];
    });
    const memory = [...sample.memory('start'), ...onStack];
    return {
      shifts,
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
    const machine = new SymbolicMachine(side, this.world, path);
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
      load: (address, size) =>
        memory.gather(view, memory.pointers.locate(memory.pointer(address), size, { when, roughly: when }), size),
    };
  }

  private broken(ends: readonly Path[], finished: Term): Obligations['failures'] {
    const { claim, world } = this;
    const sides = this.machines.map((machine, i): SymbolicSide & Execution => {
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
        start: this.starts[i].state,
        end: { ...state, get },
        returned: machine.returned,
      };
    });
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
