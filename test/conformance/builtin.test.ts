import { describe, expect, test } from 'vitest';
import { checkForm, checkPrograms } from '../../conformance/check.js';
import { claimedForms, EXTENSION_NAMES, extensionOf } from '../../conformance/forms.js';
import { THEME_NAMES } from '../../conformance/programs.js';
import { missingFeatures } from '../../emulator/engines/native/index.js';
import { describeIsa } from '../../emulator/isa.js';
import { whyUnsupported } from '../../emulator/semantics/index.js';
import { needsNativeHost } from '../support/needs.js';
import { failures } from './support.js';

const EFFORT = Number(process.env.ASMSPEC_EFFORT ?? 1);
const SETTINGS = { engine: 'builtin', mode: 64, seed: 2026 };

test('every form of the modelled extensions has semantics', () => {
  expect(claimedForms().length).toBeGreaterThan(2000);
  expect(claimedForms().flatMap((form) => whyUnsupported(form) ?? [])).toEqual([]);
});

describe.runIf(needsNativeHost())('the built-in engine is the CPU', () => {
  test.each(EXTENSION_NAMES)('%s', async (extension) => {
    const forms = claimedForms(64).filter(
      (form) => extensionOf(form) === extension && missingFeatures(form.features).length === 0,
    );
    const reports = [];
    // Most EVEX forms share a definition that the older forms test.
    const statesFor = ({ form }) => (form.startsWith('EVEX') ? 16 : 48) * EFFORT;
    for (const form of forms) reports.push(await checkForm(form, { ...SETTINGS, count: statesFor(form) }));
    expect(failures(reports)).toEqual([]);

    // A form may go uncompared only if `asmspec isa` owns up to it.
    const runnable = new Set(
      describeIsa().flatMap((entry) => (entry.engines.builtin.level === 'no' ? [] : entry.forms)),
    );
    const uncompared = forms.filter(
      (form, i) => runnable.has(form.syntax) && reports[i].compared < statesFor(form) / 2,
    );
    expect(uncompared.map(({ form }) => form)).toEqual([]);
  });

  const themes = THEME_NAMES.filter((theme) => theme !== 'avx512' || missingFeatures(['AVX512F']).length === 0);
  test.each(themes)('%s programs', async (theme) => {
    const count = (theme === 'avx512' ? 40 : 100) * EFFORT;
    const report = await checkPrograms(theme, { ...SETTINGS, count });
    expect(failures([report])).toEqual([]);
    expect(report.compared).toBeGreaterThan(0.9 * count);
  });
});
