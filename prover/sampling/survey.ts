// What can be learnt of a claim by trying it on a few drafts, before any is run.
import { bytesOf } from '../../core/bytes.js';
import { LIMITS } from '../../core/limits.js';
import type { Variable } from './draft.js';
import { bytesAt } from './draft.js';
import type { Range } from './fills.js';
import type { Extent, SettingOut } from './setting-out.js';

/** Room for lengths far past any block size. */
const USUAL_CAPACITY = 1 << 17;

export interface Role {
  part: keyof Extent;
  /** The buffer whose pointer it is measured from, as `end` is in a count of `end - p`. */
  follows: number | undefined;
}

/** Gives the buffers regions, and finds the variables on which their shapes depend. */
export function survey(setting: SettingOut, scalars: readonly Variable[]): Map<Variable, Role> {
  const { draft, buffers } = setting;
  const extents = (): (Extent | undefined)[] => {
    setting.evaluate();
    return buffers.map(({ shape }, index) => (shape === 'string' ? undefined : setting.extentOf(index)));
  };
  for (const index of buffers.keys()) {
    draft.house(index, 0);
    draft.setNumber(draft.pointers[index], draft.homes[index].address);
  }
  setting.moveIn();
  for (const variable of scalars) draft.setNumber(variable, 4);
  const usual = extents();
  const changedBy = (variable: Variable, values: readonly number[]): [number, keyof Extent] | undefined => {
    const before = draft.numberAt(variable.at);
    const results = values.map((value) => {
      draft.setNumber(variable, value);
      return extents();
    });
    draft.setNumber(variable, before);
    for (const part of ['count', 'rows', 'stride'] as const) {
      const index = usual.findIndex((extent, i) => results.some((each) => each[i]?.[part] !== extent?.[part]));
      if (index >= 0) return [index, part];
    }
    return undefined;
  };
  const isRelative = draft.pointers.map(
    (pointer, index) => changedBy(pointer, [draft.homes[index].address + 64])?.[0] === index,
  );
  const roles = new Map<Variable, Role>();
  for (const variable of buffers.length > 0 ? scalars : []) {
    const [index, part] = changedBy(variable, [1, 1024]) ?? [];
    if (index !== undefined && part) roles.set(variable, { part, follows: isRelative[index] ? index : undefined });
  }
  if (draft.room) roles.set(draft.room, { part: 'count', follows: undefined });
  // A count that `assume` keeps large needs room.
  setting.evaluate();
  for (const { variable, relation, at } of setting.traced.limits) {
    const isRaised = draft.cells[at / 4] === 0 && (relation === 'at-least' || relation === 'equals');
    if (isRaised && roles.has(variable)) draft.setNumber(variable, draft.numberAt(at + 8));
  }
  const least = extents();
  buffers.forEach(({ elementSize }, index) => {
    const { count = 0, rows = 1, stride = 0 } = least[index] ?? {};
    const needed = Math.max(0, count + Math.abs(stride) * (rows - 1)) * elementSize;
    draft.house(index, USUAL_CAPACITY + Math.min(needed, LIMITS.mappedBytes / 4));
  });
  setting.moveIn();
  return roles;
}

/** From a draft that counts as an input: how far all of a buffer's elements can go, if they cannot go everywhere. */
export function rangeOf(setting: SettingOut, index: number): Range | undefined {
  const { draft } = setting;
  const { elementSize: size } = setting.buffers[index];
  const snapshot = draft.save();
  const placed = draft.placed[index];
  const admits = (value: bigint): boolean => {
    const element = bytesOf(BigInt.asUintN(8 * size, value), size);
    const contents = bytesAt(placed);
    for (let at = 0; at < contents.length; at += size) contents.set(element, at);
    return setting.settle();
  };
  const furthest = (from: bigint, end: bigint): bigint => {
    let [good, bad] = [from, end];
    if (admits(end)) return end;
    while (good - bad > 1n || bad - good > 1n) {
      const middle = (good + bad) / 2n;
      if (admits(middle)) good = middle;
      else bad = middle;
    }
    return good;
  };
  const half = 1n << BigInt(8 * size - 1);
  const known = [0n, 1n, ...setting.traced.constants].find(
    (value) => value >= -half && value < 2n * half && admits(value),
  );
  let range: Range | undefined;
  if (known !== undefined) {
    const isSigned = known < 0n || admits(-1n);
    const [least, most] = isSigned ? [-half, half - 1n] : [0n, 2n * half - 1n];
    range = { least: furthest(known, least), most: furthest(known, most) };
    if (range.least === least && range.most === most) range = undefined;
  }
  draft.restore(snapshot);
  setting.settle();
  return range;
}
