import { expect, test } from 'vitest';
import { casesOf } from '../../conformance/cases.js';
import { claimedForms } from '../../conformance/forms.js';
import { constant } from '../../core/bits/concrete.js';
import { FSW, MXCSR, SLOTS } from '../../core/slots.js';
import { ConcreteMachine } from '../../emulator/engines/builtin/concrete-machine.js';
import { Machine } from '../../emulator/machine.js';
import { extensionNamed } from '../../emulator/semantics/extensions/index.js';
import { semanticsOf } from '../../emulator/semantics/index.js';
import { evaluator, Terms } from '../../prover/terms/index.js';

/** Every register is a variable, except that MXCSR's controls and the x87 status word are fixed, as in a proof. */
class TermMachine extends Machine {
  mode = 64;
  terms = new Terms();
  variables = SLOTS.map(({ name, width }) => this.terms.variable(name, width));
  values = this.variables.slice();
  faults = [];

  constructor(instruction) {
    super();
    this.instruction = instruction;
    this.set(MXCSR, constant(32, MXCSR.initial).insert(0, this.get(MXCSR).low(6)));
    this.set(FSW, constant(16, 0));
  }
  get = (slot) => this.values[slot.index];
  leftUndefined = (slot) => constant(slot.width, 0);
  arbitrary = (width) => constant(width, 0);
  faultIf = (condition) => this.faults.push(condition);
  set = (slot, value) => {
    this.values[slot.index] = value;
  };
}

// A VEX form shares its definition with the SSE one, and the reciprocals are opaque to proofs.
const sseForms = claimedForms(64).filter(
  ({ syntax, mnemonic, vex }) => /\bxmm\d?\b/.test(syntax) && !vex && !/^r(cp|sqrt)/.test(mnemonic),
);

// One form of each newer definition: the narrowest, since the lanes are alike.
const newerForms = [
  ...new Map(
    claimedForms(64)
      .filter(({ mnemonic, vex }) => vex && extensionNamed(mnemonic) && !/14/.test(mnemonic))
      .reverse()
      .map((form) => [form.mnemonic, form]),
  ).values(),
];

// Numbers take shortcuts that terms cannot, so agreeing with the hardware on numbers is not enough.
test.each([
  ['SSE', sseForms, 2],
  ['newer', newerForms, 1],
])('%s forms give on terms what they give on numbers, and never fault with exceptions masked', (_, forms, each) => {
  let compared = 0;
  for (const form of forms) {
    const [cases] = casesOf(form, { mode: 64, count: 12, seed: 1, forUnicorn: false });
    const usable = cases.filter(
      ({ instructions: [{ mnemonic, operands }] }) =>
        mnemonic === form.mnemonic && operands.every(({ kind }) => kind !== 'memory'),
    );
    for (const { run, instructions } of usable.slice(0, each)) {
      const [instruction] = instructions;
      const symbolic = new TermMachine(instruction);
      semanticsOf(instruction)(symbolic, instruction.operands);
      expect(symbolic.faults.filter(({ known }) => known !== 0n).length, form.form).toBe(0);

      const state = run.start.copy();
      state.set(MXCSR, constant(32, MXCSR.initial));
      state.set(FSW, constant(16, 0));
      const model = new Map(symbolic.variables.map((variable, i) => [variable, state.values[i].value]));
      new ConcreteMachine(64, state).step(instruction, semanticsOf(instruction));
      const values = evaluator(symbolic.values.map((value) => symbolic.terms.of(value)))(model);
      const defined = values.map((value, i) => value & ~state.values[i].unknown);
      expect(defined, form.form).toEqual(state.values.map(({ value }) => value));
      compared++;
    }
  }
  expect(compared).toBeGreaterThan(forms.length * each * 0.8);
});
