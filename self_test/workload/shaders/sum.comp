#version 450

layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Upload { uint upload[]; };
layout(binding = 1) buffer Sums { uint sums[]; };
layout(binding = 2) writeonly buffer ReadBack { uint read_back[]; };

void main() {
  uint index = gl_GlobalInvocationID.x;
  uint sum = sums[index] * 31u + upload[upload.length() - 1 - index];
  sums[index] = sum;
  read_back[index] = sum;
}
