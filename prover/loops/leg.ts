// Runs one side from where it is to where it is told to stop.
import { TRUE } from '../../core/bits/concrete.js';
import { explore, type Loop, type LoopPolicy, type Position } from '../symbolic/explore.js';
import { copyOf, type Path, type SymbolicMachine } from '../symbolic/machine.js';
import type { Term } from '../terms/index.js';
import type { Cut, Heads } from './heads.js';
import type { Whereabouts } from './invariant.js';
import { Stuck } from './setting.js';

const MOST_ROUNDS = 1100;

export interface Stop {
  place: Whereabouts;
  cut?: Cut;
  path: Path;
  /** The inputs that come to it. */
  when: Term;
}

/** Whether to stop at a cut. `hasMoved` is false before the first instruction. */
export type Brake = (cut: Cut, hasMoved: boolean) => boolean;

/** Each input comes to exactly one of the stops, or takes another of the machine's exits. */
export function runLeg(
  machine: SymbolicMachine,
  from: Whereabouts | undefined,
  heads: Heads,
  brake: Brake,
  onRound: () => void,
): Stop[] {
  if (typeof from === 'string') {
    machine.returned = machine.running.like(Number(from === 'returned'));
    return [{ place: from, path: machine.path, when: machine.running }];
  }
  const stops: Stop[] = [];
  const policy: LoopPolicy = {
    enter(head): Loop {
      let rounds = 0;
      return {
        again(): boolean {
          if (++rounds > MOST_ROUNDS)
            throw new Stuck('it has no counterpart that goes round with it', [machine.side, head.address]);
          return true;
        },
      };
    },
    visit(_, position: Position): boolean {
      const cut = heads.cutsOf(position.flow).get(position.place);
      if (cut) onRound();
      if (!cut || !brake(cut, machine.steps > 0)) return true;
      stops.push({ place: position, cut, path: copyOf(machine.path, machine.path.guard), when: machine.reached });
      machine.exitIf(TRUE, { kind: 'next-round' });
      return false;
    },
    recurse(): never {
      throw new Stuck('it is recursive', [machine.side, machine.instruction.address]);
    },
  };
  const end = explore(machine, policy, from);
  if (!end) return stops;
  const ways = [
    ['returned', machine.returned],
    ['halted', machine.returned.not()],
  ] as const;
  const ends = ways.map(([place, how]): Stop => ({ place, path: end, when: machine.running.and(how) }));
  return [...stops, ...ends].filter(({ when }) => when.known !== 0n);
}
