#version 450
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, std430) buffer Word {
  uint value;
};

layout(push_constant) uniform Arguments {
  Word source;
  Word target;
};

void main() { target.value = source.value; }
