import { Bits } from '../../../core/bits/bits.js';
import { Concrete } from '../../../core/bits/concrete.js';
import type { BinaryOp, Comparison, UnaryOp } from '../../../core/bits/operations.js';
import type { Term, TermOp } from '../../terms/term.js';
import { secretAfter } from '../flow-of-bits.js';

/** What is remembered of a value when the value itself is not. */
export interface Marks {
  /** The bits that may differ between the two runs. */
  readonly secret: bigint;
  /** A set of blocks, by `Values.originOf`: those whose bases it may be computed from. */
  readonly origins: bigint;
}

export interface Recipe {
  op: TermOp;
  args: readonly Marked[];
  offset: number;
}

/** Where values become terms. */
export interface Maker {
  /** Whether it is worth remembering how a secret was computed, so that it can cancel. */
  readonly relates: boolean;
  termOf(value: Bits): Term;
}

const DEEPEST_RECIPE = 200;

/**
 * A value in a pair of runs. It costs a few operations on masks, and becomes a term only when something asks: most
 * never do. With neither a term nor a recipe it stands for any value that fits its marks.
 */
export class Marked extends Bits implements Marks {
  readonly width: number;
  readonly known: bigint | undefined;
  term: Term | undefined;
  recipe: Recipe | undefined;
  private depth = 0;
  /** So that `xor eax, eax` sees the same object twice. */
  private pieces: Map<number, Bits> | undefined;

  /** `bits` has those that are the same for every input. It belongs to this value alone. */
  constructor(
    private readonly maker: Maker,
    readonly bits: Concrete,
    readonly secret: bigint,
    readonly origins: bigint,
  ) {
    super();
    this.width = bits.width;
    this.known = bits.known;
  }

  lift(width: number, value: bigint): Marked {
    return new Marked(this.maker, new Concrete(width, value), 0n, 0n);
  }

  unary(op: UnaryOp): Bits {
    return this.result(op, this.bits.unary(op), [this]);
  }

  binary(op: BinaryOp, other: Bits): Bits {
    const b = this.alike(other);
    return this.result(op, this.bits.binary(op, b.bits), [this, b]);
  }

  compare(op: Comparison, other: Bits): Bits {
    const b = this.alike(other);
    return this.result(op, this.bits.compare(op, b.bits), [this, b]);
  }

  extract(low: number, width: number): Bits {
    if (width === this.width && low === 0) return this;
    this.pieces ??= new Map();
    const key = low * this.width + width;
    const piece = this.pieces.get(key) ?? this.partOfRecipe(low, width);
    const result = piece ?? this.result('extract', this.bits.extract(low, width), [this], low);
    this.pieces.set(key, result);
    return result;
  }

  concat(low: Bits): Bits {
    const b = this.alike(low);
    return this.result('concat', this.bits.concat(b.bits), [this, b]);
  }

  sext(width: number): Bits {
    return width === this.width ? this : this.result('sext', this.bits.sext(width), [this]);
  }

  ite(whenTrue: Bits, whenFalse: Bits): Bits {
    if (this.known !== undefined || whenTrue === whenFalse) return this.known === 0n ? whenFalse : whenTrue;
    const [a, b] = [this.alike(whenTrue), this.alike(whenFalse)];
    return this.result('ite', this.bits.ite(a.bits, b.bits), [this, a, b]);
  }

  /** What was joined to something else comes back as itself, without the other's origins. */
  private partOfRecipe(low: number, width: number): Bits | undefined {
    if (this.recipe?.op !== 'concat') return undefined;
    const [upper, lower] = this.recipe.args;
    const part =
      low >= lower.width
        ? upper.extract(low - lower.width, width)
        : low + width <= lower.width
          ? lower.extract(low, width)
          : undefined;
    return part instanceof Marked && part.known !== undefined ? part.bits : part;
  }

  private alike(other: Bits): Marked {
    return other instanceof Marked ? other : this.lift(other.width, other.known as bigint);
  }

  private result(op: TermOp, computed: Bits, args: readonly Marked[], offset: number = 0): Bits {
    const bits = computed as Concrete;
    if (bits.unknown === 0n) return bits;
    const secret = secretAfter(op, bits.width, args, offset) & bits.unknown;
    let [origins, depth] = [0n, 0];
    for (const arg of args) {
      origins |= arg.origins;
      if (!arg.term && arg.depth >= depth) depth = arg.depth + 1;
    }
    const { maker } = this;
    const result = new Marked(maker, bits, secret, origins);
    if (!maker.relates && (secret === bits.unknown || depth > DEEPEST_RECIPE)) return result;
    [result.recipe, result.depth] = [{ op, args, offset }, depth];
    if (depth > DEEPEST_RECIPE) maker.termOf(result);
    return result;
  }
}

export const UNMARKED: Marks = { secret: 0n, origins: 0n };

export function marksOf(value: Bits): Marks {
  return value instanceof Marked ? value : UNMARKED;
}

export function bitsOf(value: Bits): Concrete {
  return value instanceof Marked ? value.bits : (value as Concrete);
}
