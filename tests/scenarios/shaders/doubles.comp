#version 450

layout(binding = 0) buffer Number { double value; };

void main() { value *= 2.0lf; }
