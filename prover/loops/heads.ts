// Where loops are cut open. Any choice is sound: a loop that is not cut is followed round by round.
import type { Program } from '../../core/program.js';
import { RBP, RSP } from '../../core/slots.js';
import type { Instruction } from '../../emulator/instruction.js';
import { instructionAt } from '../symbolic/code.js';
import type { Flow, Place } from '../symbolic/flow.js';

export interface Cut {
  head: Place;
  /** Whether another loop that is cut lies inside it. */
  isOuter: boolean;
  /** Whether the loop plainly stores outside the frame. */
  stores: boolean;
}

function encloses(head: Place, place: Place): boolean {
  return place.rank >= head.rank && place.rank < head.endOfRound;
}

function exitsOf(flow: Flow, head: Place): Place[] {
  const body = flow.all.filter((place) => encloses(head, place));
  return body.flatMap(({ successors }) => [...successors].filter((next) => !encloses(head, next)));
}

function leavesTheFrame({ mnemonic, operands }: Instruction): boolean {
  const isElsewhere = operands.some(
    (each) => each.kind === 'memory' && (each.index || ![RSP, RBP].some((slot) => each.base?.slot === slot)),
  );
  return mnemonic === 'call' || (isElsewhere && mnemonic !== 'lea' && mnemonic !== 'nop');
}

function storesElsewhere(instruction: Instruction | undefined): boolean {
  if (instruction?.operands[0]?.kind !== 'memory' || !leavesTheFrame(instruction)) return false;
  return /^(v?mov|add$|sub$|x?or$|and$)/.test(instruction.mnemonic);
}

/** A loop that tests its count first is cut after the test, where one that tests it last has its head. */
function cutFor(head: Place, program: Program): Place {
  for (let place = head; ; ) {
    const instruction = instructionAt(program, place.address);
    const next = [...place.successors].filter((each) => encloses(head, each));
    if (!instruction || leavesTheFrame(instruction) || next.length !== 1 || next[0].rank <= place.rank) return head;
    if (next[0].heads) return head;
    if (place.successors.size > 1) return next[0];
    [place] = next;
  }
}

export class Heads {
  private readonly byFlow = new Map<Flow, Map<Place, Cut>>();

  /** `short` are the loops that are known to take a few rounds, whatever the input. */
  constructor(
    private readonly program: Program,
    private readonly short: ReadonlySet<Place>,
    private readonly cutsExits = false,
  ) {}

  /** With a cut after each innermost loop too, so that its last round is not run again for each length of the tail. */
  withExits(): Heads {
    return new Heads(this.program, this.short, true);
  }

  /** The most bits that one round of an innermost loop loads or stores outside the frame. */
  widestRound(flow: Flow): number {
    const bitsAt = ({ address }: Place): number => {
      const instruction = instructionAt(this.program, address);
      const operands = instruction && leavesTheFrame(instruction) ? instruction.operands : [];
      return operands.reduce((sum, each) => sum + (each.kind === 'memory' ? each.width : 0), 0);
    };
    const loops = [...this.cutsOf(flow).values()].filter(({ isOuter }) => !isOuter);
    const bodies = loops.map(({ head }) => flow.all.filter((place) => encloses(head, place)));
    return Math.max(0, ...bodies.map((body) => body.reduce((sum, place) => sum + bitsAt(place), 0)));
  }

  cutsOf(flow: Flow): Map<Place, Cut> {
    if (!this.byFlow.has(flow)) {
      const heads = flow.all.filter((place) => place.heads && !this.short.has(place));
      const isOuter = (head: Place): boolean => heads.some((other) => other !== head && encloses(head, other));
      const stores = (head: Place): boolean =>
        flow.all.some((place) => encloses(head, place) && storesElsewhere(instructionAt(this.program, place.address)));
      const loops = heads.map((head): Cut => ({ head, isOuter: isOuter(head), stores: stores(head) }));
      const exits = loops
        .filter((cut) => this.cutsExits && !cut.isOuter)
        .flatMap((cut) => exitsOf(flow, cut.head).map((place) => [place, { ...cut }] as const));
      this.byFlow.set(flow, new Map([...exits, ...loops.map((cut) => [cutFor(cut.head, this.program), cut] as const)]));
    }
    return this.byFlow.get(flow) as Map<Place, Cut>;
  }
}
