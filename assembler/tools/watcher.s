# watcher PROGRAM ARGUMENT...: runs a program, and writes to descriptor 3 each path that it or its children look up.
# A seccomp filter stops them at just those system calls, and ptrace reads the path. Neither needs any privilege.
# With no program it opens "/", to show that all this works here. scripts/build-monitor.mjs assembles it.
#
# A record is five 32-bit words (wait status, thread, call number, result, first argument), then the path as it was
# given, then the path that the kernel has for the open file. Each path ends in a zero byte.

.equ LOG, 3
.equ LONGEST_PATH, 4096
.equ STATUS, 0                      # the frame at rbp
.equ REGISTERS, 8
.equ LINK_END, 320
.equ RECORD, 328
.equ FRAME_SIZE, 0x3000
.equ REG_RAX, 88                    # in the frame
.equ REG_RSI, 112
.equ REG_RDI, 120
.equ REG_CALL, 128

.equ SYS_WRITE, 1
.equ SYS_OPEN, 2
.equ SYS_CLOSE, 3
.equ SYS_GETPID, 39
.equ SYS_FORK, 57
.equ SYS_EXECVE, 59
.equ SYS_WAIT4, 61
.equ SYS_KILL, 62
.equ SYS_READLINK, 89
.equ SYS_PTRACE, 101
.equ SYS_PRCTL, 157
.equ SYS_EXIT_GROUP, 231
.equ SYS_OPENAT, 257
.equ SYS_OPENAT2, 437
.equ TRACEME, 0
.equ PEEKDATA, 2
.equ CONTINUE, 7
.equ GETREGS, 12
.equ TO_SYSCALL, 24
.equ SETOPTIONS, 0x4200
.equ OPTIONS, 0x10009f              # follow forks, threads, exec and seccomp; mark call stops; end all with us
.equ ALL_CHILDREN, 0x40000000
.equ SIGSTOP, 19
.equ CALL_STOP, 0x85
.equ EVENT_EXEC, 4
.equ EVENT_SECCOMP, 7
.equ NOT_YET_RUN, 0xffffffda        # ENOSYS, as a call has on entry

    mov r12, rsp                    # the count of arguments, then the arguments and the environment
    sub rsp, FRAME_SIZE
    mov rbp, rsp
    mov eax, SYS_FORK
    syscall
    test eax, eax
    js fail
    jz child
    mov r13d, eax                   # the program's own process
    call await
    mov edi, SETOPTIONS
    mov r10d, OPTIONS
    call request
    test rax, rax
    js fail
resume:
    xor r10d, r10d
deliver:
    mov edi, CONTINUE
    call request
next:
    call await
    mov eax, dword ptr [rbp + STATUS]
    cmp al, 0x7f
    je stopped
    cmp ebx, r13d
    jne next
    test eax, eax
    jnz fail
succeed:
    xor edi, edi
    jmp quit
fail:
    mov edi, 1
quit:
    mov eax, SYS_EXIT_GROUP
    syscall

stopped:
    movzx r10d, byte ptr [rbp + STATUS + 1]
    movzx r14d, byte ptr [rbp + STATUS + 2]
    cmp r14d, EVENT_SECCOMP
    je at_call
    cmp r14d, EVENT_EXEC
    je at_call
    cmp r10d, CALL_STOP
    je at_call
    test r14d, r14d
    jnz resume
    cmp r10d, SIGSTOP               # with which each new thread starts
    je resume
    jmp deliver

at_call:
    mov edi, GETREGS
    lea r10, [rbp + REGISTERS]
    call request
    test rax, rax
    js next                         # it has been killed
    mov eax, dword ptr [rbp + REG_CALL]
    cmp eax, SYS_OPEN
    je opening
    cmp eax, SYS_OPENAT
    je opening
    cmp eax, SYS_OPENAT2
    je opening
    mov dword ptr [rbp + REG_RAX], -1
    jmp report
opening:
    cmp dword ptr [rbp + REG_RAX], NOT_YET_RUN
    jne report
    mov edi, TO_SYSCALL
    xor r10d, r10d
    call request
    jmp next

report:
    lea rdi, [rbp + RECORD]
    mov eax, dword ptr [rbp + STATUS]
    stosd
    mov eax, ebx
    stosd
    mov eax, dword ptr [rbp + REG_CALL]
    stosd
    mov eax, dword ptr [rbp + REG_RAX]
    stosd
    mov rax, qword ptr [rbp + REG_RDI]
    stosd
    mov r15, rdi                    # the end of the record so far
    cmp r14d, EVENT_EXEC
    je given
    mov rdx, rax
    cmp dword ptr [rbp + REG_CALL], SYS_OPENAT
    cmovae rdx, qword ptr [rbp + REG_RSI]
    lea r14, [r15 + LONGEST_PATH]
peek:
    mov edi, PEEKDATA
    mov r10, r15
    call request_at
    test rax, rax
    js given
    mov ecx, 8
scan:
    cmp byte ptr [r15], 0
    je given
    inc r15
    inc rdx
    dec ecx
    jnz scan
    cmp r15, r14
    jb peek
given:
    mov byte ptr [r15], 0
    inc r15
    mov eax, dword ptr [rbp + REG_RAX]
    test eax, eax
    js resolved
    lea rdi, [rbp + LINK_END - 1]   # "/proc/THREAD/fd/NUMBER", from its end
    mov byte ptr [rdi], 0
    call prepend_number
    sub rdi, 4
    mov dword ptr [rdi], 0x2f64662f
    mov eax, ebx
    call prepend_number
    sub rdi, 6
    mov dword ptr [rdi], 0x6f72702f
    mov word ptr [rdi + 4], 0x2f63
    mov rsi, r15
    mov edx, LONGEST_PATH
    mov eax, SYS_READLINK
    syscall
    test rax, rax
    js resolved
    add r15, rax
resolved:
    mov byte ptr [r15], 0
    lea rsi, [rbp + RECORD]
    lea rdx, [r15 + 1]
    sub rdx, rsi
    mov edi, LOG
    mov eax, SYS_WRITE
    syscall
    cmp rax, rdx
    jne fail                        # before the program can use what it has opened
    jmp resume

# Puts the digits of eax before rdi.
prepend_number:
    mov ecx, 10
    xor edx, edx
    div ecx
    add dl, 48
    dec rdi
    mov byte ptr [rdi], dl
    test eax, eax
    jnz prepend_number
    ret

# Leaves in ebx the next thread that stops or ends.
await:
    mov rdi, -1
    lea rsi, [rbp + STATUS]
    mov edx, ALL_CHILDREN
    xor r10d, r10d
    mov eax, SYS_WAIT4
    syscall
    test eax, eax
    js fail
    mov ebx, eax
    ret

# ptrace(edi, ebx, rdx, r10)
request:
    xor edx, edx
request_at:
    mov esi, ebx
    mov eax, SYS_PTRACE
    syscall
    ret

child:
    mov edi, LOG
    mov eax, SYS_CLOSE
    syscall
    mov edi, TRACEME
    call request
    test rax, rax
    js fail
    mov eax, SYS_GETPID
    syscall
    mov edi, eax
    mov esi, SIGSTOP
    mov eax, SYS_KILL
    syscall

    mov r13, rsp                    # the filter is pushed from its last instruction
    mov rax, 0x7fff000000000006     # allow
    push rax
    lea rsi, [rip + calls]
watch_call:
    mov rax, 0x7ff0000000000006     # stop for the tracer
    push rax
    movzx eax, word ptr [rsi]
    shl rax, 32
    or rax, 0x01000015              # skip that unless it is this call
    push rax
    add rsi, 2
    cmp word ptr [rsi], 0
    jne watch_call
    push 0x20                       # load the number of the call
    mov rax, 0x8000000000000006     # kill a 32-bit program, whose calls have other numbers
    push rax
    mov rax, 0xc000003e00010015     # skip that if it is x86-64
    push rax
    mov rax, 0x0000000400000020     # load the architecture
    push rax
    mov rax, rsp
    sub r13, rax
    shr r13, 3
    push rax
    push r13

    mov edi, 38                     # PR_SET_NO_NEW_PRIVS
    mov esi, 1
    xor edx, edx
    xor r10d, r10d
    xor r8d, r8d
    mov eax, SYS_PRCTL
    syscall
    mov edi, 22                     # PR_SET_SECCOMP, with a filter
    mov esi, 2
    mov rdx, rsp
    mov eax, SYS_PRCTL
    syscall
    test rax, rax
    js fail

    lea rsi, [r12 + 16]
    mov rdi, qword ptr [rsi]
    test rdi, rdi
    jz trial
    mov rdx, qword ptr [r12]
    lea rdx, [r12 + 8 * rdx + 16]
    mov eax, SYS_EXECVE
    syscall
    jmp fail
trial:
    push 47
    mov rdi, rsp
    xor esi, esi
    mov eax, SYS_OPEN
    syscall
    jmp succeed

# open, stat, lstat, access, execve, openat, newfstatat, faccessat, statx, openat2 and faccessat2
calls:
    .short 2, 4, 6, 21, 59, 257, 262, 269, 332, 437, 439, 0
