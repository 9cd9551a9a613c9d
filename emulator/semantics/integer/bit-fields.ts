import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { FALSE } from '../../../core/bits/concrete.js';
import type { SlotRegister } from '../../../core/registers.js';
import { type FlagUpdates, type Machine, type Semantics, type SemanticsTable, UNDEFINED } from '../../machine.js';
import { ALL_CLEAR, ALL_UNDEFINED } from './flags.js';

/** With a register index, a memory operand is the start of a bit string that runs both ways. */
function bitTest(change?: (value: Bits, mask: Bits) => Bits): Semantics {
  return (m, [target, position]) => {
    const indexBits = Math.log2(target.width);
    const index = m.read(position);
    let address: Bits | undefined;
    if (target.kind === 'memory') {
      const words = position.kind === 'immediate' ? index.like(0) : index.ashr(indexBits);
      const distance = words
        .sext(64)
        .mul(target.width / 8)
        .low(target.addressWidth);
      address = m.addressOf(target, m.offsetOf(target).add(distance));
    }
    const value = address ? m.load(address, target.width / 8) : m.read(target);
    const bit = index.low(indexBits);
    const changed = change?.(value, value.like(1).shl(bit));
    if (changed && address) m.store(address, changed);
    else if (changed) m.write(target, changed);
    m.setFlags({ cf: value.lshr(bit).bit(0), pf: UNDEFINED, af: UNDEFINED, sf: UNDEFINED, of: UNDEFINED });
  };
}

/** A zero source leaves the target alone, except that some CPUs still clear the upper half of a 32-bit one. */
function bitScan(find: (value: Bits) => Bits): Semantics {
  return (m, [target, source]) => {
    const value = m.read(source);
    const register = target as SlotRegister;
    const zero = value.eq(0);
    if (register.width === 32 && m.mode === 64) m.onlyIf(zero, [register.slot], () => maybeClearUpperHalf(m, register));
    m.writeIf(zero.not(), register, find(value));
    m.setFlags({ ...ALL_UNDEFINED, zf: zero });
  };
}

/** Only the bits that were set become undefined, so two sides agree just when they would on either kind of CPU. */
function maybeClearUpperHalf(m: Machine, { slot }: SlotRegister): void {
  const [value, left] = [m.get(slot), m.leftUndefined(slot)];
  const upper = value.high(32);
  if (upper.known === 0n) return;
  m.set(slot, value.insert(32, upper.and(m.arbitrary(32))), left.insert(32, left.high(32).or(upper)));
}

function zeroCount(op: 'clz' | 'ctz'): Semantics {
  return (m, [target, source]) => {
    const value = m.read(source);
    m.write(target, value.unary(op));
    m.setFlags({ ...ALL_UNDEFINED, cf: value.eq(0), zf: op === 'clz' ? value.msb() : value.bit(0) });
  };
}

function bmiFlags(result: Bits, cf: Bits = FALSE): FlagUpdates {
  return { cf, pf: UNDEFINED, af: UNDEFINED, zf: result.eq(0), sf: result.msb(), of: FALSE };
}

function fromSources(compute: (...sources: Bits[]) => [result: Bits, flags?: FlagUpdates]): Semantics {
  return (m, [target, ...sources]) => {
    const [result, flags] = compute(...sources.map((source) => m.read(source)));
    m.write(target, result);
    m.setFlags(flags ?? {});
  };
}

function withBmiFlags(result: Bits, cf?: Bits): [Bits, FlagUpdates] {
  return [result, bmiFlags(result, cf)];
}

function lowBits(value: Bits, count: Bits): Bits {
  return value.and(value.like(-1).shl(count).not());
}

function deposit(value: Bits, mask: Bits): Bits {
  let rest = value;
  return join(
    mask.lanes(1).map((wanted) => {
      const bit = wanted.and(rest.bit(0));
      rest = wanted.select(rest.lshr(1), rest);
      return bit;
    }),
  );
}

function gather(value: Bits, mask: Bits): Bits {
  return mask
    .lanes(1)
    .reduceRight(
      (packed, wanted, i) => wanted.select(packed.low(value.width - 1).concat(value.bit(i)), packed),
      value.like(0),
    );
}

const CASTAGNOLI_REFLECTED = 0x82f6_3b78;

function crc32c(crc: Bits, data: Bits): Bits {
  return data
    .lanes(1)
    .reduce((sum, bit) => sum.lshr(1).xor(sum.bit(0).xor(bit).sext(32).and(CASTAGNOLI_REFLECTED)), crc);
}

export const BIT_FIELDS: SemanticsTable = {
  bt: bitTest(),
  bts: bitTest((value, mask) => value.or(mask)),
  btr: bitTest((value, mask) => value.and(mask.not())),
  btc: bitTest((value, mask) => value.xor(mask)),
  bsf: bitScan((value) => value.ctz()),
  bsr: bitScan((value) => value.clz().xor(value.width - 1)),
  lzcnt: zeroCount('clz'),
  tzcnt: zeroCount('ctz'),
  popcnt: fromSources((value) => [value.popcount(), { ...ALL_CLEAR, zf: value.eq(0) }]),
  andn: fromSources((a, b) => withBmiFlags(a.not().and(b))),
  blsi: fromSources((value) => withBmiFlags(value.and(value.neg()), value.ne(0))),
  blsr: fromSources((value) => withBmiFlags(value.and(value.sub(1)), value.eq(0))),
  blsmsk: fromSources((value) => withBmiFlags(value.xor(value.sub(1)), value.eq(0))),
  bzhi: fromSources((value, index) => withBmiFlags(lowBits(value, index.low(8)), index.low(8).uge(value.width))),
  bextr: fromSources((value, control) => {
    const field = lowBits(value.lshr(control.low(8)), control.extract(8, 8));
    return [field, { ...bmiFlags(field), sf: UNDEFINED }];
  }),
  pdep: fromSources((value, mask) => [deposit(value, mask)]),
  pext: fromSources((value, mask) => [gather(value, mask)]),
  crc32: (m, [target, source]) => m.write(target, crc32c(m.read(target).low(32), m.read(source)).zext(target.width)),
};
