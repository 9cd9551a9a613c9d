// The SHA-1 and SHA-256 instructions, in the terms of FIPS 180-4.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import type { Operands } from '../../instruction.js';
import type { Machine, SemanticsTable } from '../../machine.js';
import { binary, readSources, XMM0 } from '../vector/operands.js';

type Mixer = (x: Bits, y: Bits, z: Bits) => Bits;

const rotateRight = (word: Bits, count: number): Bits => word.low(count).concat(word.high(32 - count));
const rotateLeft = (word: Bits, count: number): Bits => rotateRight(word, 32 - count);

const choice: Mixer = (x, y, z) => x.and(y).xor(x.not().and(z));
const parity: Mixer = (x, y, z) => x.xor(y).xor(z);
const majority: Mixer = (x, y, z) => x.and(y).xor(x.and(z)).xor(y.and(z));

/** The function and the constant of each twenty rounds. */
const SHA1_STAGES: readonly [Mixer, number][] = [
  [choice, 0x5a82_7999],
  [parity, 0x6ed9_eba1],
  [majority, 0x8f1b_bcdc],
  [parity, 0xca62_c1d6],
];

const fromTop = (vector: Bits): Bits[] => vector.lanes(32).reverse();
const toTop = (words: Bits[]): Bits => join(words.reverse());

/** The first word of the message already has E added to it. */
function sha1rnds4(state: Bits, message: Bits, immediate: number): Bits {
  const [mix, k] = SHA1_STAGES[immediate & 3];
  let [a, b, c, d] = fromTop(state);
  let e = a.like(0);
  for (const w of fromTop(message)) {
    [a, b, c, d, e] = [
      rotateLeft(a, 5)
        .add(mix(b, c, d))
        .add(e)
        .add(k)
        .add(w),
      a,
      rotateLeft(b, 30),
      c,
      d,
    ];
  }
  return toTop([a, b, c, d]);
}

function sha1msg2(partial: Bits, recent: Bits): Bits {
  const w = fromTop(recent).slice(1);
  for (const [i, word] of fromTop(partial).entries()) w.push(rotateLeft(word.xor(w[i]), 1));
  return toTop(w.slice(3));
}

const bigSigma = (x: Bits, a: number, b: number, c: number): Bits =>
  parity(rotateRight(x, a), rotateRight(x, b), rotateRight(x, c));
const smallSigma = (x: Bits, a: number, b: number, c: number): Bits =>
  parity(rotateRight(x, a), rotateRight(x, b), x.lshr(c));

/** `xmm0` holds two words of the message, each with its round's constant added. */
function sha256rnds2(m: Machine, operands: Operands): void {
  let [[c, d, g, h], [a, b, e, f]] = readSources(m, operands, 2).map(fromTop);
  for (const wk of m.read(XMM0).low(64).lanes(32)) {
    const t1 = h
      .add(bigSigma(e, 6, 11, 25))
      .add(choice(e, f, g))
      .add(wk);
    const t2 = bigSigma(a, 2, 13, 22).add(majority(a, b, c));
    [a, b, c, d, e, f, g, h] = [t1.add(t2), a, b, c, d.add(t1), e, f, g];
  }
  m.write(operands[0], toTop([a, b, e, f]));
}

function sha256msg1(oldest: Bits, next: Bits): Bits {
  const w = [...oldest.lanes(32), next.low(32)];
  return join(w.slice(0, 4).map((word, i) => word.add(smallSigma(w[i + 1], 7, 18, 3))));
}

function sha256msg2(partial: Bits, recent: Bits): Bits {
  const w = recent.lanes(32).slice(2);
  for (const [i, word] of partial.lanes(32).entries()) w.push(word.add(smallSigma(w[i], 17, 19, 10)));
  return join(w.slice(2));
}

export function sha(): SemanticsTable {
  return {
    sha1rnds4: binary(sha1rnds4),
    sha1nexte: binary((state, message) => message.insert(96, message.high(32).add(rotateLeft(state.high(32), 30)))),
    sha1msg1: binary((oldest, next) => oldest.xor(oldest.low(64).concat(next.high(64)))),
    sha1msg2: binary(sha1msg2),
    sha256rnds2,
    sha256msg1: binary(sha256msg1),
    sha256msg2: binary(sha256msg2),
  };
}
