name: Constant time
tests:
  - name: secret names what no branch, address or division may depend on
    signature: uint64_t select(uint64_t bit, uint64_t a, uint64_t b)
    secret: [bit, a, b]
    asm: and edi, 1; neg rdi; mov rax, rsi; xor rax, rdx; and rax, rdi; xor rax, rdx; ret

  - name: it goes with any other claim, and a conditional move is no branch
    signature: uint32_t smaller(uint32_t a, uint32_t b)
    secret: [a, b]
    asm: mov eax, edi; cmp esi, edi; cmovb eax, esi; ret
    ensure: return <= a && return <= b && (return == a || return == b)

  - name: the name of a buffer means its contents
    signature: int differ(const uint8_t *a, const uint8_t *b)
    buffers: { a: 16, b: 16 }
    secret: [a, b]
    asm: |
      movdqu xmm0, [rdi]
      movdqu xmm1, [rsi]
      pcmpeqb xmm0, xmm1
      pmovmskb ecx, xmm0
      xor eax, eax
      cmp ecx, 0xffff
      setne al
      ret
    ensure: (return == 0) == (num(a) == num(b))

  - name: a table is safe if every entry is read
    signature: uint32_t look_up(const uint32_t *table, uint32_t index)
    buffers: { table: 8 }
    assume: index < 8
    secret: [index]
    asm: |
      xor eax, eax
      xor ecx, ecx
      next:
      cmp ecx, esi
      cmove eax, [rdi+rcx*4]
      inc ecx
      cmp ecx, 8
      jb next
      ret
    ensure: return == table[index]

  - name: a loop with a public count holds for any count
    signature: uint64_t mix(uint64_t key, uint64_t rounds)
    secret: [key]
    asm: "mov rax, rdi; next: rol rax, 7; add rax, rdi; dec rsi; jnz next; ret"

  - name: a secret that cancels leaks nothing
    signature: int f(int key, int x)
    secret: [key]
    asm: "lea eax, [rdi+rsi]; sub eax, edi; jz done; mov eax, edi; done: ret"

  - name: part of a register can be secret
    secret: [al]
    asm: "test ah, ah; jz done; not al; done: nop"
