name: Structs and vectors by value
tests:
  - name: a small struct travels in a register, and its members have names
    signature: "struct point { int x, y; }; struct point flip(struct point p)"
    asm: mov rax, rdi; rol rax, 32; ret
    ensure: return.x == p.y && return.y == p.x

  - name: padding may hold anything
    signature: "struct tagged { char tag; int n; }; struct tagged make(int n)"
    equivalent:
      - mov eax, edi; shl rax, 32; mov al, 1; ret
      - mov eax, edi; shl rax, 32; or rax, 0x7f01; ret

  - name: a large result goes to memory whose address the caller passes
    signature: "struct three { int64_t v[3]; }; struct three spread(int64_t x)"
    asm: mov [rdi], rsi; mov [rdi+8], rsi; mov [rdi+16], rsi; mov rax, rdi; ret
    given: { x: -7 }
    expect: { return: { v: [-7, -7, -7] } }

  - name: Windows passes a vector by address
    signature: __m128i twice(__m128i a)
    equivalent:
      - paddd xmm0, xmm0; ret
      - { abi: ms, asm: "movdqa xmm0, [rcx]; pslld xmm0, 1; ret" }
