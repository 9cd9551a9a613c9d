import { describe, expect, it } from 'vitest';
import { Concrete, constant } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import { Memory, zeroBytes } from '../../emulator/memory.js';

const AT = 0x20_0ffdn;
const blank = () => new Memory({ start: 0x1000n, end: 0x2000n });
const counting = (length) => Uint8Array.from({ length }, (_, i) => 1 + (i % 251));

describe('much memory', () => {
  it.each([
    ['bytes', counting(20_000)],
    ['zeros', zeroBytes(20_000)],
  ])('shares %s until they are written to, and never changes them', (_, bytes) => {
    const [kept, first, second] = [bytes.slice(), blank(), blank()];
    first.writeBytes(AT + 9000n, Uint8Array.of(0xfe));
    for (const memory of [first, second]) memory.share(AT, bytes);
    expect(first.holds(AT, bytes)).toBe(true);
    first.write(AT + 9000n, constant(8, 0xff));
    expect([first.holds(AT, bytes), second.holds(AT, bytes)]).toEqual([false, true]);
    expect([second.readBytes(AT, 20_000), bytes]).toEqual([kept, kept]);
  });

  it('reads as one number, lowest byte first', () => {
    const [memory, bytes] = [blank(), counting(20_001)];
    memory.writeBytes(AT, bytes);
    expect(memory.read(AT, bytes.length).value).toBe(BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`));
  });

  it('remembers what left each byte undefined', () => {
    const [memory, whole, one] = [blank(), { address: 1n, mnemonic: 'a' }, { address: 2n, mnemonic: 'b' }];
    memory.write(AT, new Concrete(80_000, 0n, maskOf(80_000), whole));
    memory.write(AT + 100n, new Concrete(8, 0n, 0xffn, one));
    memory.write(AT + 101n, constant(8, 7));
    expect([99n, 100n, 101n].map((offset) => memory.read(AT + offset, 1).source)).toEqual([whole, one, undefined]);
    expect(memory.read(AT, 10_000).unknown).toBe(maskOf(80_000) ^ (0xffn << 808n));
  });
});
