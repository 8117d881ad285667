#version 450
layout(binding = 0) buffer Data { int data[]; };
void swap(inout int a, inout int b) { int old = a; a = b; b = old; }
void main() {
    int a = data[0], b = data[1];
    for (int i = 0; i < 8 && a != b; i++) {
        switch (data[i]) {
        case 1: a++;
        default: if (a > b) break; b++;
        case 2: swap(a, b); continue;
        case 3: return;
        }
        do { a /= 2; } while (a > b);
    }
    data[0] = a;
}
