#version 450
// The only store to a buffer is the one that modf makes through its second argument.
layout(binding = 0) buffer Input { float value; };
layout(binding = 1) buffer Output { float whole; };

void main() { modf(value, whole); }
