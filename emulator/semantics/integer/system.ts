// Instructions that trap, do nothing visible, or report on the machine.
import { constant, TRUE } from '../../../core/bits/concrete.js';
import { gpr } from '../../../core/registers.js';
import { FS_BASE, GS_BASE, RAX, RBX, RCX, RDX, type Slot } from '../../../core/slots.js';
import type { Immediate, MemoryOperand, Operand, Operands } from '../../instruction.js';
import { type Fault, type Machine, type Semantics, type SemanticsTable, UNDEFINED } from '../../machine.js';
import { nop } from './clobber.js';
import { ALL_CLEAR } from './flags.js';

function each(mnemonics: string, semantics: Semantics): SemanticsTable {
  return Object.fromEntries(mnemonics.split(' ').map((mnemonic) => [mnemonic, semantics]));
}

export function raising(fault: Fault, cause?: string): Semantics {
  return (m) => m.faultIf(TRUE, fault, cause);
}

export function refuseSegments(m: Machine): void {
  const reason = `${m.instruction.mnemonic} is not supported here: it loads a segment, and those are the operating system's`;
  m.stopIf(TRUE, { kind: 'unsupported', reason });
}

export function moveSystemRegister(m: Machine, [target]: Operands): void {
  if (m.instruction.privileged) m.faultIf(TRUE, 'GP');
  else if (target.kind === 'system') refuseSegments(m);
  else m.write(target, UNDEFINED);
}

function systemCall(m: Machine): void {
  m.stopIf(TRUE, { kind: 'system-call' });
}

/** Operating systems open only a few interrupt gates to user code. */
function interrupt(m: Machine, [vector]: Operands): void {
  const { value } = vector as Immediate;
  if (value === 0x80n) systemCall(m);
  else m.faultIf(TRUE, value === 3n ? 'BP' : value === 4n ? 'OF' : 'GP');
}

function bound(m: Machine, [index, limits]: Operands): void {
  const [low, high] = m.read(limits).lanes(index.width);
  m.faultIf(m.read(index).slt(low).or(m.read(index).sgt(high)), 'BR');
}

function arpl(m: Machine, [target, source]: Operands): void {
  const selector = target.kind === 'gpr' ? gpr(target.slot, 16) : target;
  const [value, level] = [m.read(selector), m.read(source).low(2)];
  const raised = value.low(2).ult(level);
  m.write(selector, raised.select(value.insert(0, level), value));
  m.setFlags({ zf: raised });
}

function reporting(...slots: Slot[]): Semantics {
  return (m) => {
    for (const slot of slots) m.write(gpr(slot, 32), UNDEFINED);
  };
}

function random(m: Machine, [target]: Operands): void {
  m.write(target, UNDEFINED);
  m.setFlags({ ...ALL_CLEAR, cf: UNDEFINED });
}

/** The target is written only if the descriptor is visible, so not even a 32-bit one's upper half is known. */
function inspectDescriptor(m: Machine, operands: Operands): void {
  m.read(operands.at(-1) as Operand);
  const [target] = operands;
  if (operands.length === 2 && target.kind === 'gpr')
    m.write(gpr(target.slot, target.width === 16 ? 16 : m.mode), UNDEFINED);
  m.setFlags({ zf: UNDEFINED });
}

function clzero(m: Machine, [line]: Operands): void {
  if (m.instruction.repeat) m.faultIf(TRUE, 'UD');
  m.store(m.addressOf(line as MemoryOperand).and(-64), constant(512, 0));
}

function readBase(slot: Slot): Semantics {
  return (m, [target]) => m.write(target, m.get(slot).low(target.width));
}

function writeBase(slot: Slot): Semantics {
  return (m, [source]) => {
    const base = m.read(source).zext(64);
    m.faultIf(base.ne(base.low(48).sext(64)), 'GP');
    m.set(slot, base);
  };
}

export const SYSTEM: SemanticsTable = {
  nop,
  ...each('reservednop pause endbr32 endbr64 lfence mfence sfence', () => {}),
  ...each('prefetch prefetchw prefetchnta prefetcht0 prefetcht1 prefetcht2 prefetchit0 prefetchit1 cldemote', () => {}),
  // The shadow stack is off, as it is unless a process asks for it.
  ...each('rdsspd rdsspq', () => {}),
  ...each('ud0 ud1 ud2', raising('UD')),
  ...each('syscall sysenter', systemCall),
  ...each('retf iret iretd iretq lds les lfs lgs lss', refuseSegments),
  ...each('sldt str smsw sgdt sidt', (m, [target]) => m.write(target, UNDEFINED)),
  ...each('lar lsl verr verw', inspectDescriptor),
  ...each('rdrand rdseed', random),
  hlt: (m) => m.stopIf(TRUE, { kind: 'halt' }),
  int: interrupt,
  int1: raising('DB'),
  int3: raising('BP'),
  into: (m) => m.faultIf(m.flag('of'), 'OF'),
  bound,
  arpl,
  // They fault as a one-byte load would.
  ...each('clflush clflushopt clwb', (m, [line]) => void m.read(line)),
  clzero,
  rdpid: (m, [target]) => m.write(target, UNDEFINED),
  cpuid: reporting(RAX, RBX, RCX, RDX),
  rdtsc: reporting(RAX, RDX),
  rdtscp: reporting(RAX, RCX, RDX),
  rdfsbase: readBase(FS_BASE),
  rdgsbase: readBase(GS_BASE),
  wrfsbase: writeBase(FS_BASE),
  wrgsbase: writeBase(GS_BASE),
};
