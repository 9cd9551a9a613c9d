import type { Bits } from '../../core/bits/bits.js';
import { TRUE } from '../../core/bits/concrete.js';
import { RETURN_ADDRESS } from '../../core/layout.js';
import { RSP } from '../../core/slots.js';
import type { Instruction } from '../../emulator/instruction.js';
import { semanticsOf } from '../../emulator/semantics/index.js';
import { Code } from './code.js';
import { type Flow, isBranch, type Place } from './flow.js';
import { Guard } from './guard.js';
import { targetsOf } from './jumps.js';
import { copyOf, type Exit, type Path, type SymbolicMachine } from './machine.js';

const OUTSIDE_THE_CODE: Exit = { kind: 'lost', reason: 'control can pass to an address that is not in the code' };

/** Watches one entry into a loop, or into a recursion. */
export interface Loop {
  /** The machine's path is about to go round again. Returns false once its inputs have been dealt with instead. */
  again(): boolean;
}

/** An instruction, with the calls that are in progress there. */
export interface Position {
  flow: Flow;
  place: Place;
  caller?: { site: Position; returnAddress: bigint };
}

export interface LoopPolicy {
  /** The machine's path has come to a loop from outside. */
  enter(head: Place): Loop;
  /** The machine's path is about to run the instruction at `address`. Returns false once its inputs have been dealt with. */
  visit?(address: bigint, position: Position): boolean;
  /** The machine's path is about to call a function that is already running, `depth` times over. */
  recurse(depth: number, forks: number): boolean;
}

/** One call in progress, which all the paths that made it go through together. */
interface Call {
  flow: Flow;
  /** Absent for the entry function. */
  caller?: { call: Call; site: Place; returnAddress: bigint };
  arriving: Map<Place, Path[]>;
  /** Paths that have come back to the head of a loop, and wait for the rest of the round. */
  returning: Map<Place, Path[]>;
  loops: Map<Place, Loop>;
  guard: Guard;
  /** How many enclosing calls of the same function depended on the input to get here. */
  forks: number;
}

/** Runs a side on every input at once, from the machine's path. Gives the state of the inputs that finish, if any do. */
export function explore(machine: SymbolicMachine, policy: LoopPolicy, from?: Position): Path | undefined {
  return new Explorer(machine, policy).run(from);
}

function positionOf({ flow, caller }: Call, place: Place): Position {
  return {
    flow,
    place,
    caller: caller && { site: positionOf(caller.call, caller.site), returnAddress: caller.returnAddress },
  };
}

class Explorer {
  private readonly code: Code;
  private readonly calls: Call[] = [];
  private readonly finished: Path[] = [];
  private readonly returning = new Set<Path>();

  constructor(
    private readonly machine: SymbolicMachine,
    private readonly policy: LoopPolicy,
  ) {
    this.code = new Code(machine);
  }

  run(from: Position | undefined): Path | undefined {
    const { machine, calls } = this;
    if (from) this.resume(from).arriving.set(from.place, [machine.path]);
    else this.enter(machine.program.entry, machine.path, undefined);
    while (calls.length > 0) {
      machine.world.budget.check();
      const call = calls[calls.length - 1];
      const [place, again] = earliest(call);
      if (!place) {
        calls.pop();
        continue;
      }
      const waiting = again ? call.returning : call.arriving;
      machine.path = this.merge(waiting.get(place) as Path[]);
      waiting.delete(place);
      if (again ? !call.loops.has(place) : place.heads) call.loops.set(place, this.policy.enter(place));
      const goesOn =
        (!again || call.loops.get(place)?.again()) &&
        this.policy.visit?.(place.address, positionOf(call, place)) !== false;
      if (goesOn) this.execute(call, place);
      else machine.path.guard.release();
    }
    const always = machine.running.like(1);
    const returning = this.finished.filter((path) => this.returning.has(path));
    machine.returned =
      returning.length === this.finished.length
        ? always
        : returning.reduce((any, { guard }) => any.or(guard.term), always.not());
    return this.finished.length > 0 ? this.merge(this.finished) : undefined;
  }

  private resume({ flow, caller }: Position): Call {
    const outer = caller && {
      call: this.resume(caller.site),
      site: caller.site.place,
      returnAddress: caller.returnAddress,
    };
    const { guard } = this.machine.path;
    const call: Call = {
      flow,
      caller: outer,
      arriving: new Map(),
      returning: new Map(),
      loops: new Map(),
      guard,
      forks: 0,
    };
    this.calls.push(call);
    return call;
  }

  private merge(paths: Path[]): Path {
    if (paths.length === 1) return paths[0];
    const { world, memory } = this.machine;
    const [guard, merged] = Guard.join(
      paths.map((path) => [path.guard, path]),
      (condition, a: Path, b: Path) => {
        world.budget.check();
        const select = (xs: Bits[], ys: Bits[]): Bits[] => xs.map((x, i) => world.select(condition, x, ys[i]));
        const cells = memory.select(condition, a.cells, b.cells);
        return { guard: a.guard, values: select(a.values, b.values), masks: select(a.masks, b.masks), cells };
      },
    );
    return { ...merged, guard };
  }

  private execute(call: Call, place: Place): undefined {
    const { machine } = this;
    const { path } = machine;
    const instruction = this.code.fetch(place.address);
    if (!instruction) return this.end(path, OUTSIDE_THE_CODE);
    const branch = machine.accesses.around(instruction, () => machine.step(instruction, semanticsOf(instruction)));
    if (branch === 'ended') return void path.guard.release();
    if (branch === 'halted') return void this.finished.push(path);
    const [taken, passed] = branch ? this.fork(path, branch.condition) : [undefined, path];
    for (const [way, arm] of [
      ['taken', taken],
      ['passed', passed],
    ] as const) {
      const seen = machine.visits.get(place.address)?.[way];
      if (arm && isBranch(instruction) && seen?.at(-1) !== arm.guard.term) seen?.push(arm.guard.term);
    }
    if (passed) this.go(call, place, instruction.next, passed);
    if (!branch || !taken) return;
    const isDirect = isBranch(instruction) && instruction.operands[0].kind === 'immediate';
    const isRepeat = instruction.repeat && branch.target.known === instruction.address;
    const arms: [bigint, Path][] =
      isDirect || isRepeat ? [[branch.target.known as bigint, taken]] : this.resolve(taken, branch.target);
    for (const [target, arm] of arms) this.jump(call, place, instruction, target, arm);
  }

  /** The paths on which the condition holds, and does not. */
  private fork(path: Path, condition: Bits): [Path | undefined, Path | undefined] {
    if (condition.known !== undefined) return condition.known ? [path, undefined] : [undefined, path];
    const { terms, steering } = this.machine.world;
    const term = steering?.settle(terms.of(condition)) ?? terms.of(condition);
    const decided = term.known === undefined ? path.guard.decides(term) : term.known === 1n;
    if (decided !== undefined) return decided ? [path, undefined] : [undefined, path];
    return [copyOf(path, new Guard(term, path.guard)), { ...path, guard: new Guard(term.not(), path.guard) }];
  }

  /** Splits a path by where an indirect jump takes it. */
  private resolve(path: Path, target: Bits): [bigint, Path][] {
    const { machine } = this;
    machine.path = path;
    const { arms: targets, complete } = targetsOf(machine, machine.memory.pointer(target));
    const arms: [bigint, Path][] = [];
    let rest: Path | undefined = path;
    for (const [value, when] of targets) {
      if (!rest) break;
      const [arm, others] = this.fork(rest, complete && value === targets.at(-1)?.[0] ? TRUE : when);
      if (arm) arms.push([value, arm]);
      rest = others;
    }
    if (rest && complete) rest.guard.release();
    else if (rest) this.end(rest, OUTSIDE_THE_CODE);
    return arms;
  }

  private jump(
    call: Call,
    from: Place,
    { mnemonic, next, operands }: Instruction,
    target: bigint,
    path: Path,
  ): undefined {
    if (mnemonic === 'call' && target !== next && target !== RETURN_ADDRESS) {
      return this.enter(target, path, { call, site: from, returnAddress: next });
    }
    // A `hlt` jumps only where it stands in for an outside function.
    const mayReturn =
      mnemonic === 'ret' || mnemonic === 'hlt' || (mnemonic === 'jmp' && operands[0].kind !== 'immediate');
    let caller = mayReturn ? call.caller : undefined;
    while (caller && caller.returnAddress !== target) caller = caller.call.caller;
    if (caller) this.go(caller.call, caller.site, target, path);
    else this.go(call, from, target, path);
  }

  private enter(entry: bigint, path: Path, caller: Call['caller']): undefined {
    const flow = this.code.flowFrom(entry);
    const { guard } = path;
    const outer = this.calls.findLast((call) => call.flow === flow);
    const forks = outer ? outer.forks + Number(outer.guard !== guard) : 0;
    this.machine.path = path;
    if (outer && !this.policy.recurse(this.calls.length, forks)) return void guard.release();
    const arriving = new Map([[flow.entry, [path]]]);
    this.calls.push({ flow, caller, arriving, returning: new Map(), loops: new Map(), guard, forks });
  }

  private go(call: Call, from: Place, address: bigint, path: Path): undefined {
    if (address === RETURN_ADDRESS) {
      const { mode } = this.machine;
      path.values[RSP.index] = path.values[RSP.index]
        .low(mode)
        .sub(mode / 8)
        .zext(64);
      this.returning.add(path);
      return void this.finished.push(path);
    }
    const to = call.flow.follow(from, address);
    const waiting = to.rank <= from.rank ? call.returning : call.arriving;
    const paths = waiting.get(to);
    if (paths) paths.push(path);
    else waiting.set(to, [path]);
  }

  private end(path: Path, exit: Exit): undefined {
    this.machine.path = path;
    this.machine.exitIf(TRUE, exit);
    path.guard.release();
  }
}

/** The place to run next, and whether its paths are going round again. */
function earliest({ arriving, returning }: Call): [Place | undefined, boolean] {
  let best: [Place | undefined, boolean] = [undefined, false];
  let lowest = Infinity;
  for (const place of arriving.keys()) if (place.rank < lowest) [lowest, best] = [place.rank, [place, false]];
  for (const place of returning.keys()) {
    if (place.endOfRound < lowest) [lowest, best] = [place.endOfRound, [place, true]];
  }
  return best;
}
