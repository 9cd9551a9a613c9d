// Breaks instructions on purpose, each in a way that is easy to miss, to show that the harness can fail.
import { describe, expect, test, vi } from 'vitest';
import { checkForm, checkPrograms } from '../../conformance/check.js';
import { claimedForms } from '../../conformance/forms.js';
import { missingFeatures } from '../../emulator/engines/native/index.js';
import { unicornProblem } from '../../emulator/engines/unicorn/index.js';
import { needs, needsNativeHost } from '../support/needs.js';

vi.mock('../../emulator/semantics/index.js', async (original) => {
  const real = await original();
  const { FALSE, TRUE } = await import('../../core/bits/concrete.js');
  const { MXCSR, RBX, FSW } = await import('../../core/slots.js');
  const { UNDEFINED } = await import('../../emulator/machine.js');
  const after = (damage) => (m, operands, right) => {
    right(m, operands);
    damage(m, operands);
  };
  const broken = {
    adc: after((m) => m.setFlags({ af: FALSE })),
    neg: after((m) => m.set(RBX, m.get(RBX).low(32).zext(64))),
    not: (m, operands, right) => (operands[0].kind === 'memory' ? m.read(operands[0]) : right(m, operands)),
    movaps: (m, [target, source]) => m.write(target, m.read(source)),
    mulsd: after((m) => m.set(MXCSR, m.get(MXCSR).insert(1, FALSE))),
    fadd: after((m) => m.setField(FSW, 9, 1, FALSE)),
    rcpss: after((m, [target]) => m.setField(target.slot, 13, 1, m.get(target.slot).bit(13).not())),
    sub: after((m, [target]) => m.write(target, UNDEFINED)),
    mul: after((m) => m.setFlags({ zf: FALSE })),
    bsf: after((m, [target]) => m.write(target, UNDEFINED)),
    vpaddd: (m, [target, ...sources], right) => {
      const before = m.read(target);
      right(m, [target, ...sources]);
      if (m.instruction.evex.zeroing) m.write(target, m.read(target).or(before.and(1)));
    },
    vpsubd: (m, operands, right) => {
      m.read(operands[2]);
      right(m, operands);
    },
    lea: (m) => m.faultIf(TRUE, 'GP'),
  };
  function semanticsOf(instruction) {
    const [right, wrong] = [real.semanticsOf(instruction), broken[instruction.mnemonic]];
    return wrong ? (m, operands) => wrong(m, operands, right) : right;
  }
  return { ...real, semanticsOf };
});

vi.mock('../../emulator/engines/unicorn/trust.js', async (original) => {
  const real = await original();
  return { ...real, trustIn: (form) => (form.mnemonic === 'bzhi' ? { level: 'always' } : real.trustIn(form)) };
});

const SETTINGS = { engine: 'builtin', mode: 64, count: 200, seed: 1 };
const check = (name, settings) =>
  checkForm(
    claimedForms(64).find(({ form }) => form === name),
    { ...SETTINGS, ...settings },
  );

describe.runIf(needsNativeHost())('the harness', () => {
  test('passes an instruction that is left alone', async () => {
    expect(await check('Sbb_rm32_r32')).toMatchObject({ compared: 200, mismatches: 0, findings: [] });
  });

  test.each([
    ['a wrong flag', 'Adc_rm32_r32', /af: cpu 0x1, builtin 0x0/],
    ['a register that should be untouched', 'Neg_rm8', /rbx: cpu/],
    ['a lost store', 'Not_rm16', /\[0x\w+\]: cpu bytes/],
    ['a missing alignment fault', 'Movaps_xmm_xmmm128', /ending: cpu #GP/],
    ['a lost denormal flag', 'Mulsd_xmm_xmmm64', /mxcsr: cpu/],
    ['a wrong x87 rounding bit', 'Fadd_st0_sti', /fsw: cpu/],
    ['an approximation that is too far off', 'Rcpss_xmm_xmmm32', /ymm\d+: cpu/],
  ])('catches %s', async (_, form, shown) => {
    expect((await check(form)).examples.join('\n')).toMatch(shown);
  });

  test.each([
    ['a result that is called undefined', 'Sub_rm32_r32', /leaves general undefined, which is not listed/],
    ['a value for an undefined flag', 'Mul_rm32', /gives zf a value/],
    ['a result that is undefined more often than is listed', 'Bsf_r32_rm32', /has a defined result in only 0 of/],
    ['a form that always faults', 'Lea_r64_m', /faults in 200 of 200/],
  ])('reports %s', async (_, form, shown) => {
    expect((await check(form)).findings.join('\n')).toMatch(shown);
  });

  test.runIf(missingFeatures(['AVX512F']).length === 0).each([
    ['a lane that should be cleared', 'EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32', /[yz]mm\d+: cpu/],
    ['a fault from a lane that is off', 'EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32', /ending: cpu halt.*builtin #/],
  ])('catches %s', async (_, form, shown) => {
    expect((await check(form, { count: 600 })).examples.join('\n')).toMatch(shown);
  });

  test('shrinks a random program to a broken instruction', async () => {
    const { examples } = await checkPrograms('integer', { ...SETTINGS, count: 40 });
    expect(examples).toContainEqual(expect.stringMatching(/^(adc|neg|not|lea) .*\n {2}given/));
  });

  test.runIf(needs('libunicorn', !unicornProblem()))('catches misplaced trust in Unicorn', async () => {
    for (const engine of ['trusted', 'unicorn']) {
      expect((await check('VEX_Bzhi_r64_rm64_r64', { engine })).mismatches).toBeGreaterThan(0);
    }
  });
});
