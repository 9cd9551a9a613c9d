import { TRUE } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import type { Term } from '../terms/index.js';
import type { Loop, LoopPolicy } from './explore.js';
import type { Place } from './flow.js';
import { copyOf, type Path, type SymbolicMachine } from './machine.js';
import { identical } from './world.js';

const DEEPEST_RECURSION = 20_000;
/** Enough for most loops with a fixed number of rounds, and soon over for one that never ends. */
export const FIXED_ROUNDS = 4096;
/** A loop of fewer rounds than this is followed however much memory it goes through. */
const FEW_ROUNDS = 256;
/** Unless it has made so many terms already, and is walking through an array that has many times as far to go. */
const COSTLY_TERMS = 10_000;
const LARGE_ARRAY = 4096n;

/**
 * Follows loops round by round. Only rounds that depend on the input count towards the bound, so a loop with a fixed
 * number of rounds just runs: for `mostRounds` or `mostAccesses`, or until the moment `patience`.
 */
export class Unrolling implements LoopPolicy {
  /** The most rounds that depended on the input in any one loop. */
  deepest = 0;
  /** The most rounds of any kind that a loop has been let go on for. */
  longest = 0;
  /** The conditions on which loops went round again. */
  readonly steering: Term[] = [];
  /** The heads of the loops that were cut short. */
  readonly unfinished = new Set<Place>();
  /** By head: the most rounds that it has taken, which is infinite if that depended on the input, or it went through a large array. */
  readonly rounds = new Map<Place, number>();

  constructor(
    protected readonly machine: SymbolicMachine,
    private readonly bound: number,
    private readonly patience: number,
    private readonly mostRounds: number = FIXED_ROUNDS,
    private readonly mostAccesses: number = Infinity,
  ) {}

  enter(head: Place): Loop {
    const { machine } = this;
    let { guard } = machine.path;
    let [rounds, forks, nextCheck] = [0, 0, 1];
    let earlier: Snapshot | undefined;
    const began = {
      terms: machine.world.terms.size,
      uses: machine.accesses.uses.length,
      isFirst: !this.rounds.has(head),
    };
    let [counted, bytes] = [began.uses, 0];
    const again = (): boolean => {
      const { path, memory } = machine;
      const forked = path.guard !== guard;
      guard = path.guard;
      rounds++;
      for (const { uses } = machine.accesses; counted < uses.length; counted++) bytes += uses[counted].place.size;
      this.rounds.set(head, forked || bytes >= LARGE_ARRAY ? Infinity : Math.max(rounds, this.rounds.get(head) ?? 0));
      if (forked) this.steering.push(guard.term);
      if (forked && ++forks >= nextCheck) {
        const possible = machine.world.oracle.possible(machine.reached, guard.recent);
        if (possible === false) return false;
        nextCheck = possible ? forks + 1 + (forks >> 4) : 2 * forks;
      }
      const over =
        this.exceeded(rounds, forks) || (began.isFirst && rounds > this.bound && this.isCostlyWalk(began, rounds));
      if (over) this.unfinished.add(head);
      const comparable = earlier?.time === memory.log.length ? earlier : undefined;
      if (over || (comparable && registersRepeat(comparable.path, path))) {
        const stuck = comparable ? this.repeats(comparable) : guard.term.like(0);
        if (over || stuck.known === 1n) return this.cut(stuck.and(comparable?.path.guard.term ?? 0));
      }
      // Comparing with the state at each power of two finds a cycle of any length.
      if ((rounds & (rounds - 1)) === 0) earlier = { path: copyOf(path, guard), time: memory.log.length };
      return true;
    };
    return { again };
  }

  recurse(depth: number, forks: number): boolean {
    const { machine } = this;
    if (forks > 0) this.steering.push(machine.path.guard.term);
    if (forks > 0 && machine.world.oracle.possible(machine.reached, machine.path.guard.recent) === false) return false;
    return depth > DEEPEST_RECURSION || this.exceeded(depth, forks) ? this.cut(machine.running.like(0)) : true;
  }

  private exceeded(rounds: number, forks: number): boolean {
    this.deepest = Math.max(this.deepest, forks);
    const isTooLong =
      rounds > this.mostRounds || (rounds > FEW_ROUNDS && this.machine.accesses.uses.length > this.mostAccesses);
    const over = forks > this.bound || (rounds > this.bound && (isTooLong || performance.now() > this.patience));
    if (!over) this.longest = Math.max(this.longest, rounds);
    return over;
  }

  private isCostlyWalk(began: { terms: number; uses: number }, rounds: number): boolean {
    const { world, accesses } = this.machine;
    if (this.mostAccesses === Infinity || world.terms.size - began.terms < COSTLY_TERMS) return false;
    const uses = accesses.uses.slice(began.uses);
    return uses.slice(-Math.ceil(uses.length / rounds)).some(({ place: { block, base, offset } }) => {
      const size =
        block?.kind === 'buffer' ? world.buffers?.extentsOf(block)[0].size.known : block && block.end - block.start;
      const distance = offset - (uses.find(({ place }) => place.base === base)?.place.offset ?? offset);
      const covered = distance < 0n ? -distance : distance;
      return size !== undefined && size >= LARGE_ARRAY && covered > 0n && 4n * covered < size;
    });
  }

  private cut(stuck: Term): false {
    this.machine.exitIf(TRUE, { kind: 'cut', stuck });
    return false;
  }

  /** When the state is what it was at the snapshot. */
  private repeats({ path: before, time }: Snapshot): Term {
    const { path, memory, world } = this.machine;
    const registers = path.values.map((value, i) =>
      undefinedInBoth(before, path, i) ? TRUE : value.eq(before.values[i]),
    );
    const cells = path.cells.differences(before.cells).map(({ address, size }) => {
      const [now, then] = [path, before].map(({ cells }) => memory.loadFixed({ cells, time }, address, size));
      return now.eq(then);
    });
    return [...registers, ...cells].reduce<Term>((all, same) => all.and(same), world.terms.constant(1, 1));
  }
}

interface Snapshot {
  path: Path;
  /** The length of the log of stores. */
  time: number;
}

/** An undefined flag gets a new variable in each round, but may well have the same value. */
function undefinedInBoth(a: Path, b: Path, slot: number): boolean {
  const all = maskOf(a.masks[slot].width);
  return a.masks[slot].known === all && b.masks[slot].known === all;
}

function registersRepeat(a: Path, b: Path): boolean {
  return a.values.every((value, slot) => identical(value, b.values[slot]) || undefinedInBoth(a, b, slot));
}
