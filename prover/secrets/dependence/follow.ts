// Follows a pair of runs through the code, until every state that they can come to has been covered.
import type { Bits } from '../../../core/bits/bits.js';
import { exitCallAt } from '../../../core/callee.js';
import { RETURN_ADDRESS } from '../../../core/layout.js';
import { RSP } from '../../../core/slots.js';
import type { Instruction } from '../../../emulator/instruction.js';
import type { Stop } from '../../../emulator/machine.js';
import type { ClaimSide } from '../../claim.js';
import { FIXED } from '../../layout/blocks.js';
import type { Code } from '../../symbolic/code.js';
import { type Flow, isBranch, type Place } from '../../symbolic/flow.js';
import type { Term } from '../../terms/index.js';
import { callOutside } from './calls.js';
import type { PairMachine } from './machine.js';
import type { Regions } from './regions.js';
import { Rounds } from './rounds.js';
import { copyOf, joinOf, type State } from './state.js';
import { Alarm, type Values } from './values.js';

/** A loop that no input steers just runs, within these limits, which keeps its indexes exact. */
const [MOST_PLAIN_ROUNDS, MOST_PLAIN_STEPS] = [256, 8000];
const DEEPEST_CALL = 64;

/** One entry into a loop. */
interface Loop {
  /** At the start of the last round that was run as it came. */
  last: State;
  plainRounds: number;
  firstStep: number;
  /** Whether some state has left the loop. */
  isLeft: boolean;
  rounds?: Rounds;
}

/** One call in progress. */
interface Call {
  flow: Flow;
  returnAddress: bigint;
  depth: number;
  arriving: Map<Place, State>;
  /** At the heads of loops, where they wait for the rest of the round. */
  returning: Map<Place, State>;
  loops: Map<Place, Loop>;
  returned?: State;
}

export class Follower {
  mayFinish = false;
  private steps = 0;

  constructor(
    private readonly side: ClaimSide,
    private readonly code: Code,
    private readonly machine: PairMachine,
    private readonly values: Values,
    private readonly regions: Regions,
  ) {}

  /** Gives the state in which the function returns, if it can. Throws Alarm. */
  call(entry: bigint, state: State, returnAddress: bigint = RETURN_ADDRESS, depth: number = 0): State | undefined {
    if (depth > DEEPEST_CALL) throw new Alarm('a recursion goes deep');
    const flow = this.code.flowFrom(entry);
    const arriving = new Map([[flow.entry, state]]);
    const call: Call = { flow, returnAddress, depth, arriving, returning: new Map(), loops: new Map() };
    this.run(call);
    return call.returned;
  }

  /** With `head`, only the rest of one round of that loop. */
  private run(call: Call, head?: Place): void {
    for (let next = earliest(call, head?.endOfRound); next; next = earliest(call, head?.endOfRound)) {
      if (++this.steps % 64 === 0) this.values.world.budget.check();
      const [place, waiting] = next;
      const current = waiting.get(place) as State;
      waiting.delete(place);
      if (waiting === call.arriving && place.heads) this.enter(call, place, current);
      const state = waiting === call.returning ? this.again(call, place, current) : current;
      if (!state) continue;
      try {
        this.execute(call, place, state);
      } catch (caught) {
        if (!(caught instanceof Alarm && this.values.isImpossible(state.facts.all))) throw caught;
      }
    }
  }

  private enter({ loops }: Call, head: Place, state: State): State {
    loops.set(head, { last: copyOf(state), plainRounds: 0, firstStep: this.steps, isLeft: false });
    return state;
  }

  private again(call: Call, head: Place, back: State): State | undefined {
    const { values } = this;
    const loop = call.loops.get(head);
    if (!loop || back.facts.sharedWith(loop.last.facts) !== loop.last.facts) return this.enter(call, head, back);
    if (loop.rounds) return loop.rounds.absorb(back);
    if (!loop.isLeft && ++loop.plainRounds <= MOST_PLAIN_ROUNDS && this.steps - loop.firstStep <= MOST_PLAIN_STEPS) {
      loop.last = copyOf(back);
      return back;
    }
    loop.rounds = new Rounds(values, loop.last);
    const general = loop.rounds.absorb(back) as State;
    if (!values.precision.bounds || values.isProbing) return general;
    return loop.rounds.withInvariants(general, (state) => this.probe(call, head, state));
  }

  /** One round, apart from the analysis, for what it suggests. */
  private probe({ flow, returnAddress, depth }: Call, head: Place, state: State): State | undefined {
    const call: Call = { flow, returnAddress, depth, arriving: new Map(), returning: new Map(), loops: new Map() };
    this.values.isProbing = true;
    try {
      this.execute(call, head, state);
      this.run(call, head);
    } catch (caught) {
      if (!(caught instanceof Alarm)) throw caught;
    } finally {
      this.values.isProbing = false;
    }
    return call.returning.get(head);
  }

  private execute(call: Call, place: Place, state: State): undefined {
    const { machine, values, code } = this;
    const instruction = code.fetch(place.address);
    if (!instruction) throw new Alarm('control may leave the code');
    machine.state = state;
    const outcome = machine.step(instruction);
    if (outcome === 'fault') return;
    if (outcome && 'kind' in outcome) return void this.stop(call, place, outcome);
    const [taken, passed] = outcome ? this.fork(state, values.termOf(outcome.condition)) : [undefined, state];
    if (passed) this.go(call, place, instruction.next, passed);
    if (!outcome || !taken) return;
    const { known } = outcome.target;
    const isDirect = isBranch(instruction) && instruction.operands[0].kind === 'immediate';
    const isRepeat = !isDirect && instruction.repeat && known === instruction.address;
    if (isRepeat) machine.settleRepeat(taken);
    const arms: [bigint, State][] =
      isDirect || isRepeat ? [[known as bigint, taken]] : this.resolve(taken, outcome.target);
    for (const [target, arm] of arms) this.jump(call, place, instruction, target, arm);
  }

  private stop(call: Call, place: Place, { kind }: Stop): void {
    const { machine, side, values, regions } = this;
    const { address } = place;
    const exits = kind === 'system-call' && exitCallAt(side.program, address, machine)?.when.known === 1n;
    const halts = kind === 'halt' && !side.program.externals.has(address);
    const callee = kind === 'halt' ? side.callees?.get(address) : undefined;
    if (!callee && !exits && !halts) throw new Alarm('the code cannot be run');
    this.mayFinish ||= !callee?.returns;
    if (!callee?.returns) return;
    const target = machine.load(machine.get(RSP), machine.mode / 8);
    if (!values.isPublic(target, machine.state.facts)) throw new Alarm('a branch may depend on a secret');
    callOutside(machine, values, regions, callee, callee.returns);
    machine.set(
      RSP,
      machine
        .get(RSP)
        .low(machine.mode)
        .add(BigInt(machine.mode / 8) + callee.returns.pops)
        .zext(64),
    );
    const { instruction, state } = machine;
    for (const [to, arm] of this.resolve(state, target)) this.jump(call, place, instruction, to, arm);
  }

  /** The states in which the condition holds, and does not. */
  private fork(state: State, condition: Term): [State | undefined, State | undefined] {
    if (condition.known !== undefined) return condition.known ? [state, undefined] : [undefined, state];
    const isExposed = state.isExposed || this.regions.exposes(condition);
    const given = (base: State, fact: Term): State | undefined => {
      const facts = base.facts.and(fact);
      return facts.all.known === 0n ? undefined : { ...base, facts, isExposed };
    };
    return [given(copyOf(state), condition), given(state, condition.not())];
  }

  /** Splits a state by the nominal address that an indirect jump goes to. */
  private resolve(state: State, target: Bits): [bigint, State][] {
    const { anchors, layout, oracle } = this.values.world;
    const pointer = this.machine.pointer(target);
    const { block, nominal } = anchors.split(pointer) ?? { block: FIXED, nominal: pointer };
    const isCode = (address: bigint): boolean => layout.isCode(0, block, address);
    if (nominal.known !== undefined && isCode(nominal.known)) return [[nominal.known, state]];
    const found = this.values.precision.bounds ? oracle.values(nominal, state.facts.all, isCode) : undefined;
    if (!found?.complete) throw new Alarm('it is not known where a jump goes');
    return found.values.map((value) => [value, { ...copyOf(state), facts: state.facts.and(nominal.eq(value)) }]);
  }

  private jump(call: Call, from: Place, { mnemonic, next }: Instruction, target: bigint, state: State): void {
    if (target === RETURN_ADDRESS) {
      this.mayFinish = true;
    } else if (mnemonic === 'call' && target !== next) {
      const returned = this.call(target, state, next, call.depth + 1);
      if (returned) this.go(call, from, next, returned);
    } else if (target === call.returnAddress) {
      call.returned = call.returned ? joinOf(this.values, call.returned, state) : state;
    } else {
      this.go(call, from, target, state);
    }
  }

  private go(call: Call, from: Place, address: bigint, state: State): void {
    const to = call.flow.follow(from, address);
    for (const [head, loop] of call.loops) {
      const isInside = ({ rank }: Place): boolean => head.rank <= rank && rank < head.endOfRound;
      loop.isLeft ||= isInside(from) && !isInside(to);
    }
    const waiting = to.rank <= from.rank ? call.returning : call.arriving;
    const other = waiting.get(to);
    waiting.set(to, other ? joinOf(this.values, other, state) : state);
  }
}

/** The place to run next. A loop goes round again once all of its body has been run. */
function earliest({ arriving, returning }: Call, before: number = Infinity): [Place, Map<Place, State>] | undefined {
  let [lowest, best]: [number, ReturnType<typeof earliest>] = [before, undefined];
  for (const place of arriving.keys()) if (place.rank < lowest) [lowest, best] = [place.rank, [place, arriving]];
  for (const place of returning.keys()) {
    if (place.endOfRound < lowest) [lowest, best] = [place.endOfRound, [place, returning]];
  }
  return best;
}
