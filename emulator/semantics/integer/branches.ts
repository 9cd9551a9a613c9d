import { TRUE } from '../../../core/bits/concrete.js';
import { gpr } from '../../../core/registers.js';
import { RCX, RSP } from '../../../core/slots.js';
import type { Immediate, Operands } from '../../instruction.js';
import type { Machine, Semantics, SemanticsTable } from '../../machine.js';
import { type Condition, forEachCondition } from './flags.js';
import { refuseSegments } from './system.js';

function branchIf(holds: Condition): Semantics {
  return (m, [target]) => m.jumpIf(holds(m), m.read(target).zext(64));
}

/** Far forms are named for their selector and offset: `Jmp_ptr1632`, `Call_m1664`. */
function nearOnly(semantics: Semantics): Semantics {
  return (m, operands) => (/_(ptr|m)16\d\d$/.test(m.instruction.form) ? refuseSegments(m) : semantics(m, operands));
}

/** The address size chooses the counter, and ends the form's name: `Loop_rel8_64_ECX`. */
function loopWhile(holds: Condition): Semantics {
  return (m, [target]) => {
    const { form } = m.instruction;
    const counter = gpr(RCX, form.endsWith('RCX') ? 64 : form.endsWith('ECX') ? 32 : 16);
    const count = m.read(counter).sub(1);
    m.write(counter, count);
    m.jumpIf(count.ne(0).and(holds(m)), m.read(target).zext(64));
  };
}

function call(m: Machine, [target]: Operands): void {
  m.jump(m.read(target));
  m.push(m.nextAddress(target.width));
}

function ret(m: Machine, [release]: Operands): void {
  const extra = release ? Number((release as Immediate).value) : 0;
  m.jump(m.pop((m.instruction.stackIncrement - extra) * 8));
  const pointer = gpr(RSP, m.mode);
  if (extra) m.write(pointer, m.read(pointer).add(extra));
}

export const BRANCHES: SemanticsTable = {
  ...forEachCondition('j', branchIf),
  jmp: nearOnly(branchIf(() => TRUE)),
  call: nearOnly(call),
  ret,
  jcxz: branchIf((m) => m.read(gpr(RCX, 16)).eq(0)),
  jecxz: branchIf((m) => m.read(gpr(RCX, 32)).eq(0)),
  jrcxz: branchIf((m) => m.read(gpr(RCX, 64)).eq(0)),
  loop: loopWhile(() => TRUE),
  loope: loopWhile((m) => m.flag('zf')),
  loopne: loopWhile((m) => m.flag('zf').not()),
};
