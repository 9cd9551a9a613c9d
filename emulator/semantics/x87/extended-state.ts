// fxsave, xsave and their inverses, for the state components of x86-64-v4.
import type { Bits } from '../../../core/bits/bits.js';
import { allOf, choose, join } from '../../../core/bits/combine.js';
import { constant, FALSE, TRUE } from '../../../core/bits/concrete.js';
import { gpr } from '../../../core/registers.js';
import { FCW, FSW, MXCSR, RAX, RCX, RDX, type Slot, STS, X87_IN_USE, YMMS } from '../../../core/slots.js';
import type { Operands } from '../../instruction.js';
import { type Machine, type SemanticsTable, UNDEFINED } from '../../machine.js';
import { avx512Components, prepareAvx512Save, restoreAvx512 } from './avx512-state.js';
import { inPhysicalOrder, loadWords } from './control.js';
import { Area } from './save-area.js';

/** Offsets in the save area. */
const AT = { words: 0, mxcsr: 24, stack: 32, xmm: 160, reserved: 416, header: 512, upperHalves: 576 };
const LEGACY_SIZE = 512;
const RESERVED_SIZE = 48;
/** x87, SSE and AVX, which any CPU with AVX has enabled. */
const BASIC_COMPONENTS = 3;
const FIRST_AVX512_COMPONENT = 5;
const MODELLED_COMPONENTS = 0xe7;

function vectorsOf(m: Machine): readonly Slot[] {
  return m.mode === 64 ? YMMS : YMMS.slice(0, 8);
}

function saveX87(m: Machine, area: Area, when: Bits): void {
  const inUse = inPhysicalOrder(m, m.get(X87_IN_USE).lanes(1));
  area.store(AT.words, join([m.get(FCW), m.get(FSW), inUse, m.arbitrary(8 * 19)]), when);
  for (const [i, slot] of STS.entries()) area.store(AT.stack + 16 * i, m.arbitrary(48).concat(m.get(slot)), when);
}

/** The mask of MXCSR's usable bits, which follows it, depends on the CPU in its upper half. */
function saveMxcsr(m: Machine, area: Area, when: Bits): void {
  area.store(AT.mxcsr, join([m.get(MXCSR), constant(16, -1), m.arbitrary(16)]), when);
}

/** Saves the 128 bits of each vector register that start at bit `low`. */
function saveHalves(m: Machine, area: Area, offset: number, low: number, when: Bits): void {
  for (const [i, slot] of vectorsOf(m).entries()) area.store(offset + 16 * i, m.get(slot).extract(low, 128), when);
}

/** A component that is `wanted` but not `present` in the area gets its initial state. */
function restoreX87(m: Machine, area: Area, wanted: Bits, present: Bits): void {
  const words = present.select(area.load(AT.words, 5, wanted), FCW.initial);
  const stack = STS.map((_, i) => present.select(area.load(AT.stack + 16 * i, 10, wanted), 0));
  m.onlyIf(wanted, [...STS, X87_IN_USE, FCW, FSW], () => {
    loadWords(m, words.low(16), words.extract(16, 16), words.high(8));
    for (const [i, value] of stack.entries()) m.set(STS[i], value);
  });
}

function restoreMxcsr(m: Machine, area: Area, wanted: Bits): void {
  const value = area.load(AT.mxcsr, 4, wanted);
  m.faultIf(wanted.and(value.high(16).ne(0)), 'GP');
  m.set(MXCSR, wanted.select(value, m.get(MXCSR)));
}

function restoreHalves(m: Machine, area: Area, offset: number, low: number, wanted: Bits, present: Bits): void {
  for (const [i, slot] of vectorsOf(m).entries()) {
    const value = present.select(area.load(offset + 16 * i, 16, wanted), 0);
    m.onlyIf(wanted, [slot], () => m.setField(slot, low, 128, value));
  }
}

function fxsave(m: Machine, [target]: Operands): void {
  const area = new Area(m, target, 16);
  area.probe(LEGACY_SIZE);
  saveX87(m, area, TRUE);
  saveMxcsr(m, area, TRUE);
  saveHalves(m, area, AT.xmm, 0, TRUE);
  area.store(AT.reserved, m.arbitrary(8 * RESERVED_SIZE));
}

function fxrstor(m: Machine, [source]: Operands): void {
  const area = new Area(m, source, 16);
  area.probe(LEGACY_SIZE);
  restoreMxcsr(m, area, TRUE);
  restoreX87(m, area, TRUE, TRUE);
  restoreHalves(m, area, AT.xmm, 0, TRUE, TRUE);
}

function unsupportedIf(m: Machine, condition: Bits, what: string): void {
  const reason = `${m.instruction.mnemonic} is not supported ${what}, since that depends on the CPU`;
  m.stopIf(condition, { kind: 'unsupported', reason });
}

/** Whether edx:eax asks for each of the first eight components. */
function requested(m: Machine): Bits[] {
  const mask = m.get(RDX).low(32).concat(m.get(RAX).low(32));
  unsupportedIf(
    m,
    mask.and(~MODELLED_COMPONENTS).ne(0),
    'with bits outside 0xe7 in edx:eax (state beyond x87, SSE, AVX and AVX-512)',
  );
  return mask.low(8).lanes(1);
}

/** A CPU may or may not notice that a component is in its initial state. */
function componentsInUse(m: Machine, wanted: readonly Bits[]): Bits {
  const halves = (low: number): Bits[] => vectorsOf(m).map((slot) => m.get(slot).extract(low, 128).eq(0));
  const x87 = [FCW, FSW, X87_IN_USE, ...STS].map((slot) => m.get(slot).eq(slot.initial));
  const inUse = (initial: Bits[]): Bits =>
    choose(
      allOf(initial),
      () => m.arbitrary(1),
      () => TRUE,
    );
  const avx512 = avx512Components(m).map((slots, i) =>
    wanted[FIRST_AVX512_COMPONENT + i].known === 0n ? FALSE : inUse(slots.map((slot) => m.get(slot).eq(0))),
  );
  return join([...[x87, halves(0), halves(128)].map(inUse), FALSE, FALSE, ...avx512]);
}

function xsave(m: Machine, [target]: Operands): void {
  const area = new Area(m, target, 64);
  const wanted = requested(m);
  const [x87, sse, avx] = wanted;
  const before = area.load(AT.header, 1);
  area.probe(AT.header, x87.or(sse).or(avx));
  area.probe(AT.upperHalves + 16 * vectorsOf(m).length, avx);
  const saveAvx512 = prepareAvx512Save(m, area, wanted.slice(FIRST_AVX512_COMPONENT));
  saveX87(m, area, x87);
  saveMxcsr(m, area, sse.or(avx));
  saveHalves(m, area, AT.xmm, 0, sse);
  saveHalves(m, area, AT.upperHalves, 128, avx);
  saveAvx512();
  const mask = join(wanted);
  area.store(AT.header, before.and(mask.not()).or(componentsInUse(m, wanted).and(mask)));
}

function xrstor(m: Machine, [source]: Operands): void {
  const area = new Area(m, source, 64);
  const wanted = requested(m);
  const [x87, sse, avx] = wanted;
  const [present, compaction, reserved] = area.load(AT.header, 24).lanes(64);
  unsupportedIf(m, compaction.msb(), 'on an area in the compacted format');
  m.faultIf(compaction.or(reserved).ne(0).or(present.msb()), 'GP');
  unsupportedIf(m, present.and(~MODELLED_COMPONENTS).ne(0), 'on an area with state beyond x87, SSE, AVX and AVX-512');
  restoreMxcsr(m, area, sse.or(avx));
  restoreX87(m, area, x87, present.bit(0));
  restoreHalves(m, area, AT.xmm, 0, sse, present.bit(1));
  restoreHalves(m, area, AT.upperHalves, 128, avx, present.bit(2));
  restoreAvx512(m, area, wanted.slice(FIRST_AVX512_COMPONENT), present.extract(FIRST_AVX512_COMPONENT, 3).lanes(1));
}

/** XCR0 has the basic components enabled, and whichever others the machine has. */
function xgetbv(m: Machine): void {
  const register = m.get(RCX).low(32);
  m.faultIf(register.ugt(1), 'GP');
  unsupportedIf(m, register.eq(1), 'with ecx = 1');
  m.set(RAX, constant(64, 2 ** BASIC_COMPONENTS - 1));
  m.setField(RAX, BASIC_COMPONENTS, 32 - BASIC_COMPONENTS, UNDEFINED);
  m.write(gpr(RDX, 32), UNDEFINED);
}

export const EXTENDED_STATE: SemanticsTable = {
  fxsave,
  fxsave64: fxsave,
  fxrstor,
  fxrstor64: fxrstor,
  xsave,
  xsave64: xsave,
  xrstor,
  xrstor64: xrstor,
  xgetbv,
};
