// Integer multiplications that add to their target: VNNI and IFMA.
import type { Bits } from '../../../core/bits/bits.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import { saturateSigned } from '../vector/integer-arithmetic.js';
import { lanewiseOfThree } from '../vector/operands.js';

/** Wide enough for any sum, so that it can be saturated. */
const EXACT = 34;

/** The second factors are signed. */
function dotProduct(width: number, first: 'zext' | 'sext', saturating: boolean): Semantics {
  const sumWidth = saturating ? EXACT : 32;
  return lanewiseOfThree(32, (sum, a, b) => {
    const others = b.lanes(width);
    const products = a.lanes(width).map((x, i) => x[first](2 * width).mul(others[i].sext(2 * width)));
    const total = products.reduce((all, product) => all.add(product.sext(sumWidth)), sum.sext(sumWidth));
    return saturating ? saturateSigned(total, 32) : total;
  });
}

function addProduct52(half: 'low' | 'high'): Semantics {
  const factor = (lane: Bits): Bits => lane.low(52).zext(104);
  return lanewiseOfThree(64, (sum, a, b) => sum.add(factor(a).mul(factor(b))[half](52).zext(64)));
}

export function multiplyAdd(): SemanticsTable {
  return {
    vpdpbusd: dotProduct(8, 'zext', false),
    vpdpbusds: dotProduct(8, 'zext', true),
    vpdpwssd: dotProduct(16, 'sext', false),
    vpdpwssds: dotProduct(16, 'sext', true),
    vpmadd52luq: addProduct52('low'),
    vpmadd52huq: addProduct52('high'),
  };
}
