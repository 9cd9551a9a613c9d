import { describe, expect, test } from 'vitest';
import { assemble } from '../../assembler/index.js';
import { littleEndian } from '../../core/bytes.js';
import { contains } from '../../core/program.js';
import { wholeFile } from '../../core/source.js';
import { attempt, programOf } from './support.js';

/** The bytes of each section of `program`, patched for where `moved` has its sections. */
function relinked(program, moved) {
  const shiftOf = (address) => {
    const index = program.linkage.sections.findIndex((section) => contains(section, address));
    if (index >= 0) return moved.linkage.sections[index].start - program.linkage.sections[index].start;
    const name = program.externals.get(address);
    return [...moved.externals].find(([, other]) => other === name)[0] - address;
  };
  const segments = program.segments.map(({ address, bytes }) => ({ address, bytes: Uint8Array.from(bytes) }));
  for (const { address, size, target, from } of program.linkage.references) {
    const segment = segments.findLast((each) => each.address <= address);
    const offset = Number(address - segment.address);
    const value = littleEndian(segment.bytes, offset, size) + shiftOf(target) - (from ? shiftOf(from) : 0n);
    for (let at = 0; at < size; at++) segment.bytes[offset + at] = Number((value >> BigInt(8 * at)) & 0xffn);
  }
  return segments.map(({ bytes }) => Buffer.from(bytes).toString('hex'));
}

const SOURCES = {
  'folded offsets': `.intel_syntax noprefix
    mov eax, [t+rdi*4-400000000]
    mov ecx, offset t
    movabs rdx, offset last
    cmp dword ptr [rip+t+4], 1000
    mov dword ptr [u], offset t+8
    .section .rodata
    t: .quad t+8, u, 2*u-u
    .data
    u: .long last-u, t-u
    last:`,
  'jump tables and other sections': `
    f: leaq .L4(%rip), %rdx
    jne .L3
    call memcpy@PLT
    call outside
    movq v@GOTPCREL(%rip), %rax
    movl w(%rip), %eax
    .section .text.unlikely,"ax"
    .fill 200, 1, 0x90
    .L3: jmp f
    .section .rodata
    .L4: .long .L3-.L4, f-.L4
    .data
    v: .quad f`,
  'repeated data and equates': `section .text
    mov esi, alias
    section .data
    t: times 3 dq t + 1
    alias equ t + 100000`,
  '32-bit position-independent code': `.code32
    call __x86.get_pc_thunk.bx
    addl $_GLOBAL_OFFSET_TABLE_, %ebx
    movl t@GOTOFF(%ebx), %eax
    movl t@GOT(%ebx), %eax
    .data
    t: .long 1`,
};

describe('linkage', () => {
  test.each(Object.entries(SOURCES))('patching the references moves %s', async (_, text) => {
    const [program, moved] = [await programOf(text), await programOf(text, { origin: 0x2345_6740n })];
    expect([program.linkage.placement, moved.linkage.placement]).toEqual(['anywhere', 'origin']);
    const wanted = moved.segments.map(({ bytes }) => Buffer.from(bytes).toString('hex'));
    expect(relinked(program, moved)).toEqual(wanted);
    expect(relinked({ ...program, linkage: { ...program.linkage, references: [] } }, moved)).not.toEqual(wanted);
    for (const { address } of program.segments)
      expect(program.linkage.sections.filter((section) => contains(section, address))).toHaveLength(1);
  });

  test.each([
    ['mov eax, offset t >> 12\nt: ret', 'linked'],
    ['mov eax, -t\nt: ret\nsection .data', 'linked'],
    ['call 0x401000', 'linked'],
    ['s: mov eax, (t - s) >> 1\nt: ret', 'anywhere'],
    ['401000: 8b 05 00 10 00 00  mov eax,[rip+0x1000]\n401006: c3 ret', 'origin'],
    ['401000: 8b 04 bd 00 20 40 00  mov eax,[rdi*4+0x402000]\n401007: c3 ret', 'linked'],
    ['0x555555555000 <+0>: mov eax,0x402000\n0x555555555005 <+5>: ret', 'origin'],
  ])('%j is placed as %s', async (text, placement) => {
    expect((await attempt(text)).value.linkage.placement).toBe(placement);
  });

  test('sections say whether they may be written, and their alignment', async () => {
    const text = 'nop\n.section .rodata\n.balign 32\n.byte 1\n.section mine,"a"\n.byte 1\n.data\n.byte 1';
    const { sections } = (await programOf(text)).linkage;
    expect(sections.map(({ writable, alignment }) => [writable, alignment])).toEqual([
      [true, 1],
      [false, 32],
      [false, 1],
      [true, 1],
    ]);
  });

  test('bytes at an origin may hold addresses', async () => {
    const side = { body: { kind: 'bytes', source: wholeFile('90', 'test') }, at: { file: 'test', line: 1 } };
    const built = await assemble([side, { ...side, origin: 0x1000n }]);
    expect(built.map(({ value }) => value.linkage.placement)).toEqual(['anywhere', 'linked']);
  });

  test('functions are candidates for the entry, and local labels are not', async () => {
    expect((await programOf('f: ret\ng: ret')).entryCandidates).toEqual(['f', 'g']);
    expect((await programOf('f: jz out\ntop: inc eax\nret\nout: ret')).entryCandidates).toBeUndefined();
    expect((await programOf('f: ret\ng: ret', { entry: 'g' })).entryCandidates).toBeUndefined();
  });
});
