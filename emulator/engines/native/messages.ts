// Writes and reads the messages that protocol.ts describes.
import type { Concrete } from '../../../core/bits/concrete.js';
import { PAGE_SIZE } from '../../../core/layout.js';
import { CONTEXT, CONTEXT_RIP, END_TAG, STATE_TICKS, TAG_SIZE, WORD_SIZE, WORD_TAG } from './protocol.js';
import { type StateLayout, type WordWriter, writeWords } from './state-words.js';

const BLOCK_SIZE = 0x8000;

/** The parent's side of the conversation with one monitor. Full blocks go out at once, so that it can start on them. */
export class MessageWriter implements WordWriter {
  private readonly held: Concrete[] = [];
  private block = new Uint8Array();
  private view = new DataView(this.block.buffer);
  private used = 0;
  private sent = 0;

  constructor(
    private readonly layout: StateLayout,
    private readonly output: (chunk: Uint8Array) => void,
  ) {}

  /** The rest of the page is zeros. */
  page(index: number, bytes: Uint8Array): void {
    const at = this.begin(index, PAGE_SIZE);
    this.block.set(bytes, at);
  }

  word(offset: number, value: bigint): void {
    const at = this.begin(WORD_TAG + offset, WORD_SIZE);
    this.view.setBigUint64(at, value, true);
  }

  halves(offset: number, low: number, high: number): void {
    const at = this.begin(WORD_TAG + offset, WORD_SIZE);
    this.view.setInt32(at, low, true);
    this.view.setInt32(at + 4, high, true);
  }

  run(values: readonly Concrete[], rip: bigint, ticks: number): void {
    writeWords(this, this.layout, values, this.held);
    this.word(CONTEXT + CONTEXT_RIP, rip);
    this.halves(STATE_TICKS, ticks, 0);
    this.begin(END_TAG, 0);
  }

  flush(): void {
    if (this.used > this.sent) this.output(this.block.subarray(this.sent, this.used));
    this.sent = this.used;
  }

  /** Returns where the body goes. */
  private begin(tag: number, size: number): number {
    if (this.used + TAG_SIZE + size > this.block.length) {
      this.flush();
      this.block = new Uint8Array(BLOCK_SIZE);
      this.view = new DataView(this.block.buffer);
      this.used = this.sent = 0;
    }
    this.view.setUint32(this.used, tag, true);
    this.used += TAG_SIZE + size;
    return this.used - size;
  }
}

export interface MessageListener {
  page(index: number, bytes: Uint8Array): void;
  /** The new value of the state's word at `offset` is in `view` at `at`. */
  word(offset: number, view: DataView, at: number): void;
  end(): void;
}

/** Reads the whole messages at the start of the input, and says how many bytes they took. */
export function readMessages(input: Uint8Array, listener: MessageListener): number {
  const view = new DataView(input.buffer, input.byteOffset, input.length);
  let used = 0;
  while (used + TAG_SIZE <= input.length) {
    const tag = view.getUint32(used, true);
    const at = used + TAG_SIZE;
    const end = at + (tag === END_TAG ? 0 : tag >= WORD_TAG ? WORD_SIZE : PAGE_SIZE);
    if (end > input.length) break;
    if (tag === END_TAG) listener.end();
    else if (tag >= WORD_TAG) listener.word(tag - WORD_TAG, view, at);
    else listener.page(tag, input.subarray(at, end));
    used = end;
  }
  return used;
}
