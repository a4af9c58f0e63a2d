#version 460
#extension GL_NV_ray_tracing : require

void main() {}
