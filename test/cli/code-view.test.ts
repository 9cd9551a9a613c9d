import { expect, test } from 'vitest';
import { project } from './support.js';

test('the code of a long file is shown from the entry', async () => {
  const asm = `other: ${'not edx; '.repeat(60)} ret; wanted: mov eax, 7; ret`;
  const tests = [{ name: 'wrong', asm, entry: 'wanted', ensure: 'eax == 8' }];
  const { out } = await project({ 'a.spec.yaml': JSON.stringify({ tests }, undefined, 1) }).run(['test']);
  expect(out).toMatch(/61 more instructions\n +(wanted: )?mov eax, 7\n +ret\n/);
});
