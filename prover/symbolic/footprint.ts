import type { AddressRange } from '../../core/program.js';
import { type Area, type Block, FIXED, isPrivate, type Layout, LOWEST_ADDRESS, linkageOf } from '../layout/blocks.js';
import type { Term } from '../terms/index.js';
import { type Access, summands } from './access.js';
import { overlap, spanOf, touches } from './address-space.js';
import type { Anchors } from './anchors.js';
import type { Sample } from './sample.js';
import type { Unknowns } from './unknowns.js';

const HALF_CANONICAL = 1n << 47n;
/** Blocks that refer to each other in 32 bits can be linked again if they move at most this far apart. */
const WITHIN_REACH = 1n << 29n;

export interface Touch {
  readonly access: Access;
  readonly when: Term;
  /** The input that the address is an offset from, if there is one. */
  readonly pointer: Term | undefined;
  /** When the address is an input pointer, and so stays out of the sides' own memory. */
  readonly foreign: Term;
  /** Whether it is a plain number, which no global that a loader places is at. */
  readonly isNumber: boolean;
}

/** The variable that a term is, give or take upper bits and alignment. */
function variableIn(term: Term): Term | undefined {
  const { op, args } = term;
  if (op === 'variable') return term.width >= 32 ? term : undefined;
  if (op === 'extract') return term.offset < 12 ? variableIn(args[0]) : undefined;
  if (op === 'concat' && args[0].known === 0n) return summands(args[1]).map(variableIn).find(Boolean);
  if (op === 'concat')
    return args[0].op === 'extract' && args[0].offset === args[1].width ? variableIn(args[0]) : undefined;
  if (op === 'sext') return args[0].width > 32 ? variableIn(args[0]) : undefined;
  if (op === 'ite') return variableIn(args[1]) ?? variableIn(args[2]);
  return op === 'and' ? (variableIn(args[0]) ?? variableIn(args[1])) : undefined;
}

function avoids({ isNumber }: Touch, area: Area): boolean {
  return isPrivate(area) || (isNumber && area.kind === 'global' && area.block !== FIXED);
}

/**
 * The accesses that can reach free memory, and what a real process has to be like around them: its blocks are apart,
 * and input pointers stay out of the private ones. A proof seldom needs that spelt out, but a counterexample does.
 */
export class Footprint {
  readonly touches: Touch[] = [];
  readonly pointers = new Set<Term>();
  /** More that is true of every real input, but too costly to put in every question. */
  readonly facts: Term[] = [];
  private readonly noted = new Set<string>();
  private readonly areas: Area[];
  private separations: Term[] | undefined;
  private separated = 0;

  constructor(
    private readonly layout: Layout,
    private readonly anchors: Anchors,
    private readonly unknowns: Unknowns,
  ) {
    this.areas = [...new Set(layout.areas.flat())];
  }

  note(access: Access, when: Term, foreign: Term, isNumber: boolean): void {
    const key = `${access.address.id} ${access.size} ${when.id} ${foreign.id}`;
    if (this.noted.has(key)) return;
    this.noted.add(key);
    const inputs = foreign.known === 0n ? [] : summands(access.base).map(variableIn);
    const pointer = inputs.find((input) => input && !this.anchors.variables.has(input));
    if (pointer) this.pointers.add(pointer);
    this.touches.push({ access, when, pointer, foreign, isNumber });
  }

  /** What `admits` checks, as terms. */
  apart(): readonly Term[] {
    this.separations ??= this.neighbours().map(([a, b]) =>
      touches(this.startOf(a).sub(this.shiftOf(b)), Number(a.end - a.start), [b]).not(),
    );
    for (; this.separated < this.touches.length; this.separated++) {
      const touch = this.touches[this.separated];
      const { access, when, foreign } = touch;
      const intrudes = (foreign.known === 0n ? [] : this.areas)
        .filter((area) => avoids(touch, area))
        .map((area) => touches(access.address.zext(64).sub(this.shiftOf(area)), access.size, [area]));
      this.separations.push(
        intrudes
          .reduce((any, each) => any.or(each), when.like(0))
          .and(when)
          .and(foreign)
          .not(),
      );
    }
    return [...this.separations, ...this.facts];
  }

  admits(sample: Sample): boolean {
    const shifts = this.anchors.shiftsIn(sample);
    const placed = ({ start, end, block }: Area): AddressRange => {
      const shift = shifts.get(block) ?? 0n;
      return { start: start + shift, end: end + shift };
    };
    if (shifts.size > 0 && this.neighbours(shifts).some(([a, b]) => overlap(placed(a), placed(b)))) return false;
    const ranges = this.areas.map(placed);
    const intrudes = (touch: Touch): boolean => {
      const span = spanOf(sample.value(touch.access.address), touch.access.size);
      const hits = ranges.some((range, i) => overlap(range, span) && avoids(touch, this.areas[i]));
      return hits && sample.holds(touch.when) && sample.holds(touch.foreign);
    };
    return !this.touches.some(intrudes) && this.facts.every((fact) => sample.holds(fact));
  }

  /** That the programs can be linked where their blocks are. It asks for more than a linker does. */
  linkable(): Term[] {
    const { layout, anchors } = this;
    return layout.programs.flatMap((program, side) => {
      const pairs = new Map<string, Block[]>();
      for (const { size, target, from } of program.mode === 64 ? linkageOf(program).references : []) {
        const ends =
          size < 8 && from !== undefined ? [target, from].map((at) => layout.blockAt(side, at) ?? FIXED) : [];
        if (ends[0] !== ends[1]) pairs.set(ends.map(({ name }) => name).join(), ends);
      }
      return [...pairs.values()].map((ends) => {
        const [to, from] = ends.map((block) => (block === FIXED ? this.zero : anchors.shift(block, 64)));
        return to
          .sub(from)
          .add(WITHIN_REACH)
          .ult(2n * WITHIN_REACH);
      });
    });
  }

  /** The variables that addresses depend on, other than the pointers. */
  indexes(): Set<Term> {
    const variables = this.unknowns.variablesUnder(this.touches.map(({ access }) => access.address));
    return new Set(variables.filter((variable) => !this.pointers.has(variable)));
  }

  /** Whether an engine can make the access: it is canonical, and does not straddle the end of 32-bit memory. */
  runnable({ access: { address, size }, when }: Touch): Term {
    const [bias, limit] = address.width === 32 ? [0n, 1n << 32n] : [HALF_CANONICAL, 2n * HALF_CANONICAL];
    return when.not().or(address.add(bias).ule(limit - BigInt(size)));
  }

  /** Whether a process could have the memory. A fixed address is the user's own choice. */
  ordinary(touch: Touch): Term {
    const { address, size } = touch.access;
    if (address.known !== undefined) return this.runnable(touch);
    const end = (address.width === 32 ? 1n << 32n : HALF_CANONICAL) - LOWEST_ADDRESS - BigInt(size);
    return touch.when.not().or(address.sub(LOWEST_ADDRESS).ult(end - LOWEST_ADDRESS));
  }

  /** The pairs of areas that are in one process but not in one block. With `moved`, those that could have met. */
  private neighbours(moved?: ReadonlyMap<Block, bigint>): [Area, Area][] {
    const hasMoved = ({ block }: Area): boolean => moved?.has(block) ?? true;
    return this.layout.areas.flatMap((areas) =>
      areas.flatMap((a, i) =>
        (hasMoved(a) ? areas : [])
          .filter((b, j) => b.block !== a.block && (j > i || !hasMoved(b)))
          .map((b): [Area, Area] => [a, b]),
      ),
    );
  }

  private get zero(): Term {
    return this.unknowns.terms.constant(64, 0);
  }

  private shiftOf({ block }: Area): Term {
    return block === FIXED ? this.zero : this.anchors.shift(block, 64);
  }

  private startOf(area: Area): Term {
    return this.shiftOf(area).add(area.start);
  }
}
