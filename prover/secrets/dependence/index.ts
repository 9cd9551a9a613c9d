// Shows that nothing which a run shows depends on a secret, for any number of rounds of every loop.
//
// By induction on the length of two runs: while they have shown the same, they are at the same instruction, in a
// `State` that the analysis has there, and all that the instruction shows is public in that state.
import type { Attempt } from '../../attempt.js';
import { Cells } from '../../symbolic/cells.js';
import { Code } from '../../symbolic/code.js';
import type { Secrets } from '../secrets.js';
import { Twin } from '../twin.js';
import { casesOf, Realigned, type StackCase } from './alignment.js';
import { Follower } from './follow.js';
import { PairMachine } from './machine.js';
import { Memory } from './memory.js';
import { Regions } from './regions.js';
import { Alarm, Facts, type Precision, Values } from './values.js';

export type { Precision };

export interface Raised {
  reason: string;
  address: bigint;
}

/** With `idle` the claim holds, but every run faults or goes on for ever. */
export type Outcome = Raised | 'holds' | 'idle';

/** `attempt` makes one that has not been run. Throws OverBudget. */
export function analyse(attempt: () => Attempt, secrets: Secrets, precision: Precision, bits: number = 0): Outcome {
  const first = attempt();
  let outcome: Outcome = 'idle';
  try {
    for (const [i, stackCase] of casesOf(first.world, bits).entries()) {
      const found = analyseCase(i === 0 ? first : attempt(), secrets, precision, stackCase);
      if (typeof found === 'object') return found;
      if (found === 'holds') outcome = found;
    }
  } catch (caught) {
    if (!(caught instanceof Realigned)) throw caught;
    return analyse(attempt, secrets, precision, caught.bits);
  }
  return outcome;
}

function analyseCase(attempt: Attempt, secrets: Secrets, precision: Precision, stackCase: StackCase): Outcome {
  const { world, claim, machines } = attempt;
  const [[side], [start]] = [claim.sides, machines];
  const twin = new Twin(attempt, secrets);
  const values = new Values(world, twin, precision, stackCase);
  const regions = new Regions(start, values, twin);
  const machine = new PairMachine(start.mode, start.memory.image, values, regions);
  try {
    const memory = new Memory(regions, values);
    const facts = new Facts(world.terms.constant(1, 1));
    const isExposed = world.oracle.assumptions.some((each) => regions.exposes(each));
    machine.state = { slots: start.inputs.map((value) => values.of(value)), memory, facts, isExposed };
    const stack = world.layout.stackOf(0);
    for (const { address, size } of start.path.cells.differences(new Cells())) {
      const value = values.of(start.memory.loadFixed(start.view, address, size));
      memory.write({ block: world.layout.blockAt(0, address) ?? stack, address, size }, value);
    }
    const given = [
      ...start.memory.log.map(({ place }) => place),
      ...world.footprint.touches.map(({ access }) => access),
    ];
    if (given.some(({ address }) => twin.secretIn(address) !== 0n))
      throw new Alarm('memory is given at an address that depends on a secret');
    const follower = new Follower(side, new Code(start), machine, values, regions);
    follower.call(side.program.entry, machine.state);
    return follower.mayFinish ? 'holds' : 'idle';
  } catch (caught) {
    if (!(caught instanceof Alarm)) throw caught;
    return { reason: caught.message, address: machine.instruction?.address ?? side.program.entry };
  }
}
