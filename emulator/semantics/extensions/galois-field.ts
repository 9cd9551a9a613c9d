// GFNI: bytes as elements of AES's field, and as vectors of eight bits.
import type { Bits } from '../../../core/bits/bits.js';
import { join, pick } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import { fieldInverses, times, xorAll } from '../vector/cryptography.js';
import { binary, lanewise, mapLanes, withVex, zipLanes } from '../vector/operands.js';

function multiply(a: Bits, b: Bits): Bits {
  let power = a;
  return xorAll(
    b.lanes(1).map((bit, i) => {
      if (i > 0) power = times(power, 2);
      return bit.sext(8).and(power);
    }),
  );
}

/** Each quadword of the second source is a matrix, whose highest byte is the row for the lowest bit. */
function affine(prepare: (byte: Bits) => Bits): Semantics {
  return binary((values, matrices, addend) =>
    zipLanes(values, matrices, 64, (bytes, matrix) => {
      const rows = matrix.lanes(8).reverse();
      const columns = rows.map((_, i) => join(rows.map((row) => row.bit(i))));
      return mapLanes(bytes, 8, (byte) =>
        xorAll(
          prepare(byte)
            .lanes(1)
            .map((bit, i) => bit.sext(8).and(columns[i])),
        ).xor(addend),
      );
    }),
  );
}

export function galoisField(): SemanticsTable {
  const inverses = fieldInverses().map((inverse) => constant(8, inverse));
  return withVex({
    gf2p8mulb: lanewise(8, multiply),
    gf2p8affineqb: affine((byte) => byte),
    gf2p8affineinvqb: affine((byte) => pick(inverses, byte)),
  });
}
