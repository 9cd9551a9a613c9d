import type { Instruction } from '../../emulator/instruction.js';

/** An instruction's place in a function. */
export interface Place {
  readonly address: bigint;
  readonly successors: Set<Place>;
  /** Every edge goes to a higher rank, unless it goes back to the head of a loop. */
  rank: number;
  /** Whether it is the head of a loop. */
  heads: boolean;
  /** At the head of a loop: a rank after its whole body and before all that follows the loop. */
  endOfRound: number;
}

/** Whether an immediate operand of it is a place to go to. */
export function isBranch({ mnemonic }: Instruction): boolean {
  return /^(j|loop|call|xbegin)/.test(mnemonic);
}

function staticSuccessors({ mnemonic, operands, next, address, repeat }: Instruction): bigint[] {
  const [target] = operands;
  const direct = target?.kind === 'immediate' ? [target.value] : [];
  if (mnemonic === 'jmp') return direct;
  if (/^(j|loop)/.test(mnemonic)) return [next, ...direct];
  if (/^(ret|hlt|ud\d|int3|invalid)$/.test(mnemonic)) return [];
  return repeat && /^(movs|stos|lods|cmps|scas)/.test(mnemonic) ? [next, address] : [next];
}

/**
 * The order in which to run the instructions of one function so that paths meet at joins, and go round a loop
 * together. It only guides merging: an edge that was not foreseen is added when a path takes it.
 */
export class Flow {
  readonly entry: Place;
  private readonly places = new Map<bigint, Place>();

  constructor(
    entry: bigint,
    private readonly instructionAt: (address: bigint) => Instruction | undefined,
  ) {
    this.entry = this.discover(entry);
    this.order();
  }

  get all(): Place[] {
    return [...this.places.values()];
  }

  follow(from: Place, address: bigint): Place {
    const to = this.places.get(address) ?? this.discover(address);
    if (!from.successors.has(to)) {
      from.successors.add(to);
      this.order();
    }
    return to;
  }

  private discover(start: bigint): Place {
    const fresh: Place[] = [];
    const placeAt = (address: bigint): Place => {
      const place = this.places.get(address) ?? {
        address,
        successors: new Set(),
        rank: 0,
        heads: false,
        endOfRound: 0,
      };
      if (!this.places.has(address)) fresh.push(place);
      this.places.set(address, place);
      return place;
    };
    placeAt(start);
    for (const place of fresh) {
      const instruction = this.instructionAt(place.address);
      for (const address of instruction ? staticSuccessors(instruction) : []) place.successors.add(placeAt(address));
    }
    return fresh[0];
  }

  /** A weak topological order: components in order, each led by its head, with the rest ordered in the same way. */
  private order(): void {
    let rank = 0;
    const arrange = (roots: Iterable<Place>, inside: ReadonlySet<Place>): void => {
      for (const [head, ...body] of components(roots, inside)) {
        head.rank = rank++;
        head.heads = body.length > 0 || head.successors.has(head);
        if (body.length > 0) arrange(head.successors, new Set(body));
        head.endOfRound = rank++;
      }
    };
    arrange([this.entry], new Set(this.places.values()));
  }
}

/** Tarjan's strongly connected components, in topological order, each with the place where it was entered first. */
function components(roots: Iterable<Place>, inside: ReadonlySet<Place>): Place[][] {
  const found: Place[][] = [];
  const open: Place[] = [];
  /** The lowest position in `open` that a place reaches; infinite once its component is complete. */
  const lowest = new Map<Place, number>();
  const walk: { place: Place; position: number; rest: Iterator<Place> }[] = [];
  const enter = (place: Place): void => {
    if (!inside.has(place) || lowest.has(place)) return;
    lowest.set(place, open.length);
    walk.push({ place, position: open.length, rest: place.successors.values() });
    open.push(place);
  };
  for (const root of roots) {
    for (enter(root); walk.length > 0; ) {
      const { place, position, rest } = walk[walk.length - 1];
      const next = rest.next();
      if (!next.done) {
        enter(next.value);
        continue;
      }
      walk.pop();
      let reach = position;
      for (const successor of place.successors) reach = Math.min(reach, lowest.get(successor) ?? Infinity);
      lowest.set(place, reach);
      if (reach < position) continue;
      found.push(open.splice(position));
      for (const member of found[found.length - 1]) lowest.set(member, Infinity);
    }
  }
  return found.reverse();
}
