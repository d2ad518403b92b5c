// The interrupts that count edges. Each holds only its own pins' code, so the UART can wait for it.
#include "board.h"
#include "counters.h"

constexpr char port_of(uint8_t pin) { return PORTS_AND_BITS[2 * pin]; }
constexpr uint8_t bit_of(uint8_t pin) { return PORTS_AND_BITS[2 * pin + 1] - '0'; }

// The address of PINx. There is no port I.
constexpr uint16_t register_of(char port) {
    return port < 'H' ? 0x20 + 3 * (port - 'A') : 0x100 + 3 * (port - 'H' - (port > 'I'));
}

template <uint16_t ADDRESS, uint8_t MASK> IN_LINE bool is_set() { return _SFR_MEM8(ADDRESS) & MASK; }
template <bool FACT> struct Known { static constexpr bool HOLDS = FACT; };

#define LEVEL(pin) is_set<register_of(port_of(pin)), 1 << bit_of(pin)>()
#define IS_IN(pin) Known<group_of(port_of(pin)) == GROUP>::HOLDS
// An encoder with both signals in one group is looked at once.
#define SERVE(pin, count, index, a, b) \
    if (IS_IN(pin) && (pin == a || !IS_IN(a))) count(index, LEVEL(a), LEVEL(b));

template <uint8_t GROUP> IN_LINE void serve() { COUNTED_PINS(SERVE) }

ISR(PCINT0_vect) { serve<0>(); }
ISR(PCINT1_vect) { serve<1>(); }
ISR(PCINT2_vect) { serve<2>(); }

#ifdef EICRB
ISR(INT2_vect) { serve<OWN_INTERRUPT>(); }
ISR(INT3_vect, ISR_ALIASOF(INT2_vect));
ISR(INT4_vect, ISR_ALIASOF(INT2_vect));
ISR(INT5_vect, ISR_ALIASOF(INT2_vect));
#endif

template <uint8_t GROUP, uint8_t BIT> static void watch() {
#ifdef EICRB
    if (GROUP == OWN_INTERRUPT) {  // whose number is its pin's bit
        (BIT < 4 ? EICRA : EICRB) |= _BV(2 * (BIT & 3));
        EIMSK |= _BV(BIT);
        return;
    }
#endif
    (&PCMSK0)[GROUP] |= _BV(BIT);
    PCICR |= _BV(GROUP);
}

#define WATCH(pin, count, index, a, b) watch<group_of(port_of(pin)), bit_of(pin)>();

void edges_watch() { COUNTED_PINS(WATCH) }
