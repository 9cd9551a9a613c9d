import { Sample } from '../symbolic/sample.js';
import type { World } from '../symbolic/world.js';
import { postOrder, type Term } from '../terms/index.js';
import type { LoopVariable, Summary } from './summary.js';

const HIGHEST_DEGREE = 3;
const SIMPLE_VALUES = [0n, 1n, 2n, 3n, 4n, 5n, 6n, 7n, 0xffff_ffffn, 0x7fff_ffffn, -1n];
const MOST_READS = 32;
const COMPARISONS: ReadonlySet<string> = new Set(['eq', 'ult', 'slt']);
const LARGEST_STRIDE = 1n << 16n;

/** Whether no input, and no value of the variables that are left open, meets the condition. */
export type Refuter = (condition: Term) => Promise<boolean>;

/**
 * What is known of the state at the start of round `k` of one loop, or of two that go round together. Facts are kept as
 * definitions of the loops' variables, since terms normalise once those are put in.
 */
export class Rounds {
  /** How many rounds have been completed. */
  k: Term;
  /** A round after which no input goes on. */
  private last: Term | undefined;
  /** Whether every input gets as far as `last`. */
  private exact = false;
  private definitions = new Map<Term, Term>();
  private readonly variables: LoopVariable[];
  private readonly entered: Term;

  constructor(
    private readonly world: World,
    private readonly loops: readonly Summary[],
    live: ReadonlySet<Term>,
    private readonly never: Refuter,
  ) {
    this.variables = loops.flatMap(({ variables }) => variables).filter(({ variable }) => live.has(variable));
    this.entered = loops[0].entered;
    this.k = world.terms.variable(`rounds_${world.terms.size}`, 64);
  }

  /** Holds in every round that an input reaches. */
  get invariant(): Term {
    return this.last ? this.entered.not().or(this.k.ule(this.last)) : this.entered.like(1);
  }

  /** The term in round `k`, or in the given round. */
  at(term: Term, round?: Term): Term {
    const { unknowns } = this.world;
    const defined = unknowns.substitute([term], this.definitions);
    return (round ? unknowns.substitute(defined, new Map([[this.k, round]])) : defined)[0];
  }

  /** A condition that holds if `condition` does in the round in which an input leaves the loop. */
  atExit(condition: Term): Term {
    const final = this.exact ? this.at(condition, this.last) : this.at(condition).and(this.invariant);
    return this.unified(final.and(this.entered)).or(final.and(this.entered.not()));
  }

  /** Finds the variables that change by the same amount in each round. */
  findCounters(): void {
    const firsts = new Map(this.variables.map(({ variable, first }) => [variable, first]));
    const guesses = this.variables.map(({ variable, first, next }): [Term, Term] => {
      const step = this.world.unknowns.substitute([next], firsts)[0].sub(first);
      return [variable, first.add(step.mul(this.k.resize(variable.width)))];
    });
    this.definitions = new Map(
      guesses.filter(([{ width }, guess]) => width <= 64 && !this.dependsOn(guess, new Set())),
    );
    const again = this.loops.reduce((all, loop) => all.and(loop.again), this.entered);
    for (let failed = true; failed; ) {
      failed = false;
      for (const { variable, next } of this.variables) {
        if (!this.definitions.has(variable)) continue;
        const slips = this.at(again).and(this.at(next).ne(this.at(variable, this.k.add(1))));
        if (this.world.oracle.possible(slips) === false) continue;
        this.definitions.delete(variable);
        failed = true;
      }
    }
  }

  /** Finds a round that no input goes beyond, from where the two sides of a comparison with a counter meet. */
  async findLastRound(): Promise<void> {
    const again = this.at(this.loops[0].again);
    const open = new Set(this.variables.map(({ variable }) => variable));
    let best: { last: Term; exact: boolean } | undefined;
    for (const last of this.meetings(again)) {
      if (this.dependsOn(last, open) || !(await this.never(this.at(again, last.zext(64))))) continue;
      const k = this.k.low(last.width);
      const exact = await this.never(this.entered.and(k.ult(last)).and(this.at(again, k.zext(64)).not()));
      const sooner = best?.last.width === last.width && (await this.never(this.entered.and(last.ugt(best.last))));
      if (!best || exact || sooner) best = { last, exact };
      if (exact) break;
    }
    if (!best) return;
    const k = this.world.terms.variable(`${this.k.name}_short`, best.last.width);
    this.definitions = new Map(
      [...this.definitions.keys()].map((variable) => [variable, this.at(variable, k.zext(64))]),
    );
    [this.k, this.last, this.exact] = [k, best.last, best.exact];
  }

  /** Finds the variables to which each round adds a polynomial in `k`. Newton's forward differences give their sums. */
  async findSums(): Promise<void> {
    const { k, last } = this;
    for (const { variable, first, next } of last ? this.undefinedVariables() : []) {
      const open = new Set(this.undefinedVariables().map((each) => each.variable));
      let difference = this.at(next).sub(variable);
      if (variable.width > 64 || this.dependsOn(difference, open)) continue;
      let sum = first;
      for (let degree = 0; degree <= HIGHEST_DEGREE; degree++) {
        sum = sum.add(this.at(difference, k.like(0)).mul(binomial(k, degree + 1, variable.width)));
        difference = this.at(difference, k.add(1)).sub(difference);
        const needed = this.entered.and(
          k
            .zext(k.width + 3)
            .add(degree + 1)
            .ult((last as Term).zext(k.width + 3)),
        );
        if (!(await this.never(needed.and(difference.ne(0))))) continue;
        this.definitions.set(variable, sum);
        break;
      }
    }
  }

  /** Finds variables of the second loop that stay equal to variables of the first, or a constant away from them. */
  async findTwins(): Promise<void> {
    const [ours, theirs] = this.loops.map(({ variables }) =>
      this.undefinedVariables().filter((each) => variables.includes(each)),
    );
    const candidates = new Map(theirs.map((twin) => [twin, this.likelyTwins(twin, ours)]));
    const nexts = new Map(ours.map(({ variable, next }) => [variable, next]));
    for (let failed = true; failed; ) {
      failed = false;
      for (const [{ variable }, [guess]] of candidates) {
        if (guess) this.definitions.set(variable, guess);
        else this.definitions.delete(variable);
      }
      for (const [{ next }, guesses] of candidates) {
        if (guesses.length === 0) continue;
        const [expected] = this.world.unknowns.substitute([guesses[0]], nexts);
        const again = this.loops[0].again.and(this.loops[1].again);
        if (await this.neverInRound(again.and(next.ne(expected)))) continue;
        guesses.shift();
        failed = true;
      }
    }
  }

  neverInRound(condition: Term): Promise<boolean> {
    return this.never(this.unified(this.at(condition).and(this.invariant)));
  }

  /** Whether every input leaves the first loop. `settled` is when the whole run ends. */
  async terminates(settled: Term): Promise<boolean> {
    if (this.last) return true;
    const [{ again, pointers, variables }] = this.loops;
    for (const { variable, next } of variables.filter((each) => this.variables.includes(each))) {
      if (await this.neverInRound(again.and(next.uge(variable)))) return true;
    }
    // An input pointer that moves on in every round would come to the stack in the end, and none does. That must not
    // hide inputs on which a loop goes on by itself, whatever it reads.
    if (!(await this.neverInRound(this.againWhateverItReads()))) return false;
    const open = new Set(this.undefinedVariables().map(({ variable }) => variable));
    for (const { address, when } of pointers) {
      const stride = this.at(address, this.k.add(1)).sub(this.at(address)).known ?? 0n;
      const distance = BigInt.asIntN(address.width, stride);
      const steady =
        distance !== 0n && distance ** 2n < LARGEST_STRIDE ** 2n && !this.dependsOn(this.at(address), open);
      if (steady && (await this.neverInRound(again.and(when.not())))) {
        return this.world.oracle.possible(this.at(settled, this.k.like(0))) === true;
      }
    }
    return false;
  }

  /** Holds at least when nothing that memory could hold would end the loop in this round or the next. */
  private againWhateverItReads(): Term {
    const { unknowns, terms } = this.world;
    const nexts = new Map(this.variables.map(({ variable, next }) => [variable, next]));
    const [{ again }] = this.loops;
    const twice = again.and(unknowns.substitute([again], nexts)[0]);
    const changing = new Set(nexts.keys());
    const reads = unknowns
      .variablesUnder([twice])
      .filter((each) => unknowns.meanings.get(each)?.kind === 'memory' && this.dependsOn(each, changing));
    const compared = postOrder([again]).flatMap(({ op, args }) => (COMPARISONS.has(op) ? args : []));
    const sought = new Set(compared.flatMap((each) => [each, each.like(-terms.sums.of(each).constant)]));
    return [again.like(0), again.like(1), ...sought].slice(0, MOST_READS).reduce((all, value) => {
      const contents = new Map(reads.map((read) => [read, value.sext(value.width + read.width).low(read.width)]));
      return all.and(unknowns.substitute([twice], contents)[0]);
    }, twice);
  }

  /**
   * For a condition that implies being in the loop. Reads whose addresses are provably equal become one, so that what
   * is computed from them normalises.
   */
  private unified(condition: Term): Term {
    const { unknowns, oracle } = this.world;
    const context = this.entered.and(this.exact && !this.mentionsRound(condition) ? 1 : this.invariant);
    const reads = unknowns.variablesUnder([condition]).flatMap((variable) => {
      const meaning = unknowns.meanings.get(variable);
      return meaning?.kind === 'memory' ? { variable, ...meaning } : [];
    });
    const same = new Map<Term, Term>();
    reads.slice(0, MOST_READS).forEach(({ variable, access: { address }, era }, index) => {
      const twin = reads.slice(0, index).find(({ variable: other, access, era: otherEra }) => {
        const alike = otherEra === era && other.width === variable.width && access.address.width === address.width;
        return alike && !same.has(other) && oracle.possible(context.and(address.ne(access.address))) === false;
      });
      if (twin) same.set(variable, twin.variable);
    });
    return same.size > 0 ? unknowns.substitute([condition], same)[0].and(context) : condition;
  }

  private mentionsRound(term: Term): boolean {
    return this.world.unknowns.variablesUnder([term]).includes(this.k);
  }

  /** A few inputs that provably never leave the first loop, as a condition. */
  endlessInputs(): Term {
    const { unknowns, oracle } = this.world;
    const [{ again, pointers }] = this.loops;
    const leaves = this.at(again).not();
    const changing = new Set([this.k, ...this.variables.map(({ variable }) => variable)]);
    const inputs = unknowns
      .variablesUnder([leaves])
      .filter((each) => !changing.has(each) && !unknowns.meanings.has(each));
    // A loop that moves through memory for ever needs a pointer that proofs rule out.
    const samples =
      pointers.length > 0
        ? []
        : [...SIMPLE_VALUES.map((value) => new Sample(unknowns, () => value)), ...oracle.samples];
    for (const sample of samples.filter((each) => each.holds(this.entered) && oracle.admits(each))) {
      const values = new Map(inputs.map((input) => [input, input.like(sample.value(input))]));
      if (oracle.possible(unknowns.substitute([leaves], values)[0]) !== false) continue;
      return [...values].reduce((all, [input, value]) => all.and(input.eq(value)), this.entered);
    }
    return leaves.like(0);
  }

  private undefinedVariables(): LoopVariable[] {
    return this.variables.filter(({ variable }) => !this.definitions.has(variable));
  }

  /** Whether the term can change from round to round other than through `k`. */
  private dependsOn(term: Term, open: ReadonlySet<Term>): boolean {
    const { unknowns } = this.world;
    return unknowns.variablesUnder([term]).some((variable) => open.has(variable) || unknowns.isLater(variable));
  }

  private likelyTwins(twin: LoopVariable, others: readonly LoopVariable[]): Term[] {
    const { width } = twin.variable;
    const guesses = others.flatMap(({ variable, first }): [Term, Term][] => {
      const offset = twin.first.sub(first.resize(width));
      const shifted: [Term, Term][] = offset.known ? [[variable.resize(width).add(offset), twin.first]] : [];
      const extended: [Term, Term][] = variable.width < width ? [[variable.sext(width), first.sext(width)]] : [];
      return [[variable.resize(width), first.resize(width)], ...extended, ...shifted];
    });
    const { oracle } = this.world;
    return guesses
      .filter(([, first]) => oracle.findQuickly(this.entered.and(first.ne(twin.first))).kind === 'none')
      .map(([guess]) => guess);
  }

  /** Guesses at the last round. */
  private *meetings(again: Term): Generator<Term> {
    const seen = new Set<Term>();
    for (const { op, args, width, offset } of postOrder([again]).reverse()) {
      const sign = op === 'extract' && width === 1 && offset > 0;
      if (!sign && !COMPARISONS.has(op)) continue;
      const gap = sign ? args[0].low(offset + 1) : args[0].sub(args[1]);
      if (gap.width > 64 || !this.mentionsRound(gap)) continue;
      const [atFirst, atSecond] = [0, 1].map((round) => this.at(gap, this.k.like(round)));
      const slope = BigInt.asIntN(gap.width, atSecond.sub(atFirst).known ?? 0n);
      if (slope === 0n) continue;
      const [distance, stride] = slope > 0n ? [atFirst.neg(), slope] : [atFirst, -slope];
      for (const slack of [0n, stride - 1n, stride, -1n]) {
        const last = distance.add(slack).udiv(stride);
        if (!seen.has(last)) yield last;
        seen.add(last);
      }
    }
  }
}

/** `k` choose `count`, modulo 2 to the `width`. Dividing by the odd part of `count!` is multiplying by its inverse. */
function binomial(k: Term, count: number, width: number): Term {
  const [twos, odd] = [
    [0, 1n],
    [1, 1n],
    [1, 3n],
    [3, 3n],
  ][count - 1] as [number, bigint];
  const wide = k.resize(width + twos);
  let product = wide;
  for (let factor = 1; factor < count; factor++) product = product.mul(wide.sub(factor));
  const third = ((1n << BigInt(width + ((width + 1) % 2))) + 1n) / 3n;
  return product.high(width).mul(odd === 1n ? 1n : third);
}
