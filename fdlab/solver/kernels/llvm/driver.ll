; The loops that are the same for every scheme. Each takes the address of its arguments, which are 64-bit words.
; A table lists calls, each as its function and its arguments.

define private void @make_call(ptr %table, i64 %index) nounwind {
  %function.at = getelementptr [2 x ptr], ptr %table, i64 %index, i64 0
  %arguments.at = getelementptr [2 x ptr], ptr %table, i64 %index, i64 1
  %function = load ptr, ptr %function.at
  %arguments = load ptr, ptr %arguments.at
  call void %function(ptr %arguments)
  ret void
}

; Arguments: a flag's address, the number of calls, and their table.
; It goes round the calls until the flag, a double, is 0.
define void @repeat(ptr %words) nounwind {
entry:
  %flag = load ptr, ptr %words
  %count.at = getelementptr i64, ptr %words, i64 1
  %count = load i64, ptr %count.at
  %calls = getelementptr i64, ptr %words, i64 2
  br label %loop
loop:
  %index = phi i64 [0, %entry], [%next, %loop]
  call void @make_call(ptr %calls, i64 %index)
  %after = add i64 %index, 1
  %wraps = icmp eq i64 %after, %count
  %next = select i1 %wraps, i64 0, i64 %after
  %value = load double, ptr %flag
  %goes.on = fcmp one double %value, 0.0
  br i1 %goes.on, label %loop, label %exit
exit:
  ret void
}

; Arguments: the number of calls, and their table. It makes each once.
define void @in_turn(ptr %words) nounwind {
entry:
  %count = load i64, ptr %words
  %calls = getelementptr i64, ptr %words, i64 1
  br label %loop
loop:
  %index = phi i64 [0, %entry], [%next, %loop]
  call void @make_call(ptr %calls, i64 %index)
  %next = add i64 %index, 1
  %goes.on = icmp slt i64 %next, %count
  br i1 %goes.on, label %loop, label %exit
exit:
  ret void
}

; Until a word of a team's board is 0, claim the calls that are posted there, and make them. `_Board` names the words.
define private void @work_while(ptr %board, ptr %word) nounwind {
entry:
  %give.way.at = getelementptr i64, ptr %board, i64 1
  %table.at = getelementptr i64, ptr %board, i64 2
  %unclaimed.at = getelementptr i64, ptr %board, i64 3
  %unfinished.at = getelementptr i64, ptr %board, i64 4
  br label %check
check:
  %value = load atomic i64, ptr %word seq_cst, align 8
  %is.over = icmp eq i64 %value, 0
  br i1 %is.over, label %exit, label %look
look:
  %unclaimed = load atomic i64, ptr %unclaimed.at seq_cst, align 8
  %is.idle = icmp eq i64 %unclaimed, 0
  br i1 %is.idle, label %idle, label %claim
idle:
  %give.way = load ptr, ptr %give.way.at
  call i32 %give.way()
  br label %check
claim:
  %index = sub i64 %unclaimed, 1
  %attempt = cmpxchg ptr %unclaimed.at, i64 %unclaimed, i64 %index seq_cst seq_cst
  %is.claimed = extractvalue { i64, i1 } %attempt, 1
  br i1 %is.claimed, label %work, label %check
work:
  ; The table is read only now, when no other can be posted until this call is finished.
  %table = load ptr, ptr %table.at
  call void @make_call(ptr %table, i64 %index)
  atomicrmw sub ptr %unfinished.at, i64 1 seq_cst
  br label %check
exit:
  ret void
}

; Arguments: a board's address, the number of calls, and their table. It posts them, and works until all are finished.
define void @share(ptr %words) nounwind {
  %board = load ptr, ptr %words
  %count.at = getelementptr i64, ptr %words, i64 1
  %count = load i64, ptr %count.at
  %table = getelementptr i64, ptr %words, i64 2
  %table.at = getelementptr i64, ptr %board, i64 2
  %unclaimed.at = getelementptr i64, ptr %board, i64 3
  %unfinished.at = getelementptr i64, ptr %board, i64 4
  store ptr %table, ptr %table.at
  store atomic i64 %count, ptr %unfinished.at seq_cst, align 8
  store atomic i64 %count, ptr %unclaimed.at seq_cst, align 8
  call void @work_while(ptr %board, ptr %unfinished.at)
  ret void
}

; Argument: a board's address. A helper works for as long as the board is open.
define void @serve(ptr %words) nounwind {
  %board = load ptr, ptr %words
  call void @work_while(ptr %board, ptr %board)
  ret void
}

%GhostMapArguments = type {ptr, i64, ptr, ptr, ptr, ptr, ptr, ptr, i64}

; Apply a closure's map, in compressed sparse rows: values[target] = Σ weight·values[source] + offset, for each row.
; `GhostMapArguments` names the arguments. There is at least one row.
define void @apply_ghost_map(ptr %words) nounwind {
entry:
  %arguments = load %GhostMapArguments, ptr %words
  %values = extractvalue %GhostMapArguments %arguments, 0
  %rows = extractvalue %GhostMapArguments %arguments, 1
  %targets = extractvalue %GhostMapArguments %arguments, 2
  %row.ends = extractvalue %GhostMapArguments %arguments, 3
  %sources = extractvalue %GhostMapArguments %arguments, 4
  %weights = extractvalue %GhostMapArguments %arguments, 5
  %all.offsets = extractvalue %GhostMapArguments %arguments, 6
  %step.at = extractvalue %GhostMapArguments %arguments, 7
  %offsets.per.step = extractvalue %GhostMapArguments %arguments, 8
  %step.real = load double, ptr %step.at
  %step = fptosi double %step.real to i64
  %skipped = mul i64 %step, %offsets.per.step
  %offsets = getelementptr double, ptr %all.offsets, i64 %skipped
  br label %start.row
start.row:
  %row = phi i64 [0, %entry], [%next.row, %write]
  %row.start = phi i64 [0, %entry], [%row.end, %write]
  %row.end.at = getelementptr i64, ptr %row.ends, i64 %row
  %row.end = load i64, ptr %row.end.at
  br label %check
check:
  %term = phi i64 [%row.start, %start.row], [%next.term, %add]
  %sum = phi double [0.0, %start.row], [%next.sum, %add]
  %has.term = icmp slt i64 %term, %row.end
  br i1 %has.term, label %add, label %write
add:
  %weight.at = getelementptr double, ptr %weights, i64 %term
  %weight = load double, ptr %weight.at
  %source.at = getelementptr i64, ptr %sources, i64 %term
  %source = load i64, ptr %source.at
  %value.at = getelementptr double, ptr %values, i64 %source
  %value = load double, ptr %value.at
  %product = fmul double %weight, %value
  %next.sum = fadd double %sum, %product
  %next.term = add i64 %term, 1
  br label %check
write:
  %offset.at = getelementptr double, ptr %offsets, i64 %row
  %offset = load double, ptr %offset.at
  %result = fadd double %sum, %offset
  %target.at = getelementptr i64, ptr %targets, i64 %row
  %target = load i64, ptr %target.at
  %result.at = getelementptr double, ptr %values, i64 %target
  store double %result, ptr %result.at
  %next.row = add i64 %row, 1
  %has.row = icmp slt i64 %next.row, %rows
  br i1 %has.row, label %start.row, label %exit
exit:
  ret void
}
