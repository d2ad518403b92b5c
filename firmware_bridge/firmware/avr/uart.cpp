// The line to the host. Arduino's Serial is too slow for 1 Mbaud, and waits when it is full.
#include "board.h"
#include "hardware.h"
#include "line.h"

#define JOIN(head, number, tail) head##number##tail
#define NUMBERED(head, number, tail) JOIN(head, number, tail)
#define OURS(head, tail) NUMBERED(head, UART_NUMBER, tail)
#ifdef USART_RX_vect  // a chip with one UART does not number its interrupts
#define USART0_RX_vect USART_RX_vect
#define USART0_UDRE_vect USART_UDRE_vect
#endif

static constexpr uint8_t LISTENING = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
static Ring received;

ISR(OURS(USART, _RX_vect)) {
    uint8_t byte = OURS(UDR, );
    if (received.room()) received.put(byte);  // the CRC finds what is dropped
}

ISR(OURS(USART, _UDRE_vect)) {
    if (!to_send.is_empty()) OURS(UDR, ) = to_send.take();
    if (to_send.is_empty()) OURS(UCSR, B) = LISTENING;
}

void line_begin() {
    OURS(UCSR, A) = _BV(U2X0);
    OURS(UCSR, C) = _BV(UCSZ01) | _BV(UCSZ00);
    OURS(UBRR, ) = (F_CPU / 8 + BAUD / 2) / BAUD - 1;
    OURS(UCSR, B) = LISTENING;
}

void line_flush() { OURS(UCSR, B) = LISTENING | _BV(UDRIE0); }

int port_receive() { return received.is_empty() || !can_answer() ? -1 : received.take(); }
